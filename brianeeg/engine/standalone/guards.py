"""C++ that stops the binary with a reason, where a value would make Brian2's crash.

Such values are often drawn in the binary or come through ``run_args``, where Python cannot look.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from brianeeg.engine.standalone.recording import RecordingDevice


def delay_checks(device: RecordingDevice, codes: Sequence[Any]) -> Iterator[str]:
    """Yield a check of the delays of each pathway among some code objects."""
    for code in codes:
        if code.template_name == "synapses_push_spikes":
            delays, dt = code.variables["delay"], code.variables["_source_dt"]
            name = device.get_array_name(delays, access_data=False)
            yield (
                f'brianeeg::check_delays("{code.owner.name}", {name}.data(), {name}.size(), '
                f"{device.get_array_name(dt)}[0]);"
            )
