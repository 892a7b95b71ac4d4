"""The default columns, and where they lie."""

from brianeeg.models.thalamocortical.column import Column
from brianeeg.models.thalamocortical.scalp import Source

# The electrodes above each column, its gain, the strength of its pathways to and from the relay
# cells in pC, and their delay in ms. These values were chosen to look like an adult at rest.
_RESTING = (
    ("O1, O2", 45_000, 2.4, 42),
    ("O1, P7, P3", 38_000, 2.35, 43),
    ("O2, P8, P4", 38_000, 2.35, 41),
    ("Pz, P3, P4", 38_000, 2.3, 42),
    ("T7, P7, F7", 28_000, 1.7, 44),
    ("T8, P8, F8", 28_000, 1.7, 44),
    ("C3, P3, F3", 28_000, 2.0, 39),
    ("C4, P4, F4", 28_000, 2.0, 39),
    ("Cz, Fz, Pz", 32_000, 1.7, 44),
    ("F3, F7, Fp1", 28_000, 1.4, 46),
    ("F4, F8, Fp2", 28_000, 1.4, 46),
    ("Fz, Fp1, Fp2", 32_000, 1.4, 46),
)
OPEN_COLUMNS = tuple(
    Column(
        relay_to_cortex=f"{charge} pC",
        pyramidal_to_relay=f"{charge} pC",
        thalamic_delay=f"{delay} ms",
    )
    for _, _, charge, delay in _RESTING
)
"""The default columns, before their tonic currents are worked out."""


def default_sources(n_columns: int) -> tuple[Source, ...]:
    """Place columns from the back of the head to its front, and then from the back again."""
    rows = (_RESTING[column % len(_RESTING)] for column in range(n_columns))
    return tuple(Source(at=tuple(at.split(", ")), gain=gain) for at, gain, _, _ in rows)
