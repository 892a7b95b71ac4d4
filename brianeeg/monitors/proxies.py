"""Weighted sums of synaptic currents that stand in for the field of a population.

Each is A(t - delay_A) - alpha G(t - delay_G), for the excitatory current A > 0 and the inhibitory
current G < 0, summed over the excitatory cells. RWS is from Mazzoni et al. (2015), and the ERWS
proxies from Martinez-Canada et al. (2021).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from brian2 import Hz

from brianeeg.analysis.inputs import positive
from brianeeg.common.errors import InputError, did_you_mean, warn


class Proxy(NamedTuple):
    """The delays of the two currents, and the weight of the inhibitory one."""

    excitatory_delay_ms: float
    inhibitory_delay_ms: float
    alpha: float


_FIXED = {
    "rws": Proxy(6.0, 0.0, 1.65),
    "erws1": Proxy(0.0, 3.1, 0.1),
    "erws1_noncausal": Proxy(-0.9, 2.3, 0.3),
}
_BY_RATE: dict[str, Callable[[float], Proxy]] = {
    "erws2": lambda nu: Proxy(0.0, 4 - 1.5 * nu**-0.2, 0.5 * nu**-0.5),
    "erws2_noncausal": lambda nu: Proxy(
        -0.4 - 0.6 * nu**-0.1, 3 - 1.9 * nu**-0.6, 0.2 + 1.4 * nu**-1.7
    ),
}
_FITTED_RATES = 1.5, 30.0  # Hz


def find_proxy(name: str, external_rate: Any) -> Proxy:
    """Return the proxy called `name`, in upper or lower case."""
    key, names = str(name).lower(), [*_FIXED, *_BY_RATE]
    if key not in names:
        raise InputError(
            f'There is no proxy "{name}".{did_you_mean(key, names)} '
            f"The proxies are {', '.join(names)}."
        )
    if key in _FIXED:
        if external_rate is not None:
            raise InputError(f'{key} does not use external_rate. Drop it, or set proxy="erws2".')
        return _FIXED[key]
    if external_rate is None:
        raise InputError(
            f"{key} needs external_rate, the rate of one external fibre, such as 5 * Hz. "
            "erws1 does without."
        )
    rate = positive(external_rate, Hz, "external_rate")
    low, high = _FITTED_RATES
    if not low <= rate <= high:
        warn(
            f"{key} was fitted for external rates of {low:g} to {high:g} Hz per fibre, and is "
            f"extrapolated to {rate:g} Hz. erws1 does not depend on the rate."
        )
    return _BY_RATE[key](rate)
