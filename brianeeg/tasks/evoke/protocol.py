"""What is done to each subject, and which of it is analysed."""

from dataclasses import dataclass

from brian2 import Quantity, ms

_ANALYSED_SHARES = (128 / 250, 228 / 250)  # the paper's trials


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """The trials, the stimulus and the electrodes. `Evoke` describes each value."""

    n_trials: int
    analysed: slice
    stimulus_duration: Quantity
    silence: Quantity
    period: Quantity
    variability: float
    signal: str
    electrode_radius: float | None

    @property
    def parts_ms(self) -> tuple[int, int]:
        """The lengths of the stimulus and of the silence after it."""
        return round(self.stimulus_duration / ms), round(self.silence / ms)

    @property
    def trial_ms(self) -> int:
        """The length of a trial."""
        return sum(self.parts_ms)


def usual_analysed_trials(n_trials: int) -> tuple[int, int]:
    """Return the paper's share of the trials as (first, stop), and at least one trial."""
    first, stop = (round(share * n_trials) for share in _ANALYSED_SHARES)
    return min(first, n_trials - 1), min(max(stop, first + 1), n_trials)
