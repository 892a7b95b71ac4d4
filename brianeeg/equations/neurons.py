"""Neuron models. Each takes its total input from a current ``I`` that the user defines."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Neuron:
    """The three strings that a Brian2 ``NeuronGroup`` needs.

    Attributes
    ----------
    equations, threshold, reset : str
        Its ``model``, ``threshold`` and ``reset`` arguments.
    """

    equations: str
    threshold: str
    reset: str


IZHIKEVICH = Neuron(
    # A capacitance of 1 pF gives the paper's plain numbers their units: mV, ms and pA.
    equations="""
    dv/dt = (0.04*v**2/mV + 5*v + 140*mV)/ms + (I - u)/pF : volt
    du/dt = a*(b*v - u) : amp
    a : hertz (constant)
    b : siemens (constant)
    c : volt (constant)
    d : amp (constant)
    """,
    threshold="v >= 30*mV",
    reset="v = c; u += d",
)
"""The simple model of Izhikevich (2003), with ``a``, ``b``, ``c`` and ``d`` for each cell.

Its attributes ``equations``, ``threshold`` and ``reset`` are the strings that a ``NeuronGroup``
needs. Add an equation of your own for the input current ``I``.

The paper's numbers are in 1/ms for ``a``, nS for ``b``, mV for ``c``, and pA for ``d`` and ``I``.
"""

IZHIKEVICH_2007 = Neuron(
    equations="""
    dv/dt = (k*(v - v_rest)*(v - v_threshold) - u + I)/C : volt
    du/dt = a*(b*(v - v_rest) - u) : amp
    """,
    threshold="v >= v_peak",
    reset="v = v_reset; u += d",
)
"""The form with a capacitance and a resting potential. Its constants come from the namespace."""

NOISY_LIF = Neuron(
    # The membrane adds up the noise of many steps, so uniform draws serve as well as normal ones.
    equations="""
    dv/dt = (-v + R*I + v_noise)/tau_m : volt (unless refractory)
    v_noise = noise * sqrt(24*tau_m/dt) * (rand() - 0.5) : volt (constant over dt)
    """,
    threshold="v > v_threshold",
    reset="v = v_reset",
)
"""A leaky integrate-and-fire cell whose potential ``v`` is measured from rest.

Without a threshold, its own noise would make ``v`` vary with the SD ``noise``. Its constants come
from the namespace.
"""
