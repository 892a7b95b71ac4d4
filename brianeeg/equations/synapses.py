"""Synapses with axonal delays."""

PULSE_INPUTS = """
I_exc : amp
I_inh : amp
I_exc_next : amp
I_inh_next : amp
"""
"""Equations for a neuron whose synapses deliver square pulses of current. ``I_inh`` is negative.

Spikes add their weight to ``I_exc_next`` or ``I_inh_next``, and `NEXT_PULSE` runs once per pulse
width. That costs one event per spike, where switching each pulse on and off would cost two.
"""

NEXT_PULSE = """
I_exc = I_exc_next
I_inh = I_inh_next
I_exc_next = 0*amp
I_inh_next = 0*amp
"""
"""Statements for ``run_regularly`` that end one pulse of `PULSE_INPUTS` and start the next.

Run them once per pulse width. They hold a pulse back until their next turn, so an axonal delay of
n pulse widths is a Brian2 ``delay`` of n - 1.
"""
