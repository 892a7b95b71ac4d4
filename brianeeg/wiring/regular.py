"""Random links in which every cell has the same number of inputs."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray


def regular_links(
    n_sources: int, n_targets: int, n_inputs: int, rng: Generator
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Give each target `n_inputs` different sources, and each source about as many targets.

    The mean input of the targets then follows the mean rate of the sources, whatever the seed.
    """
    targets_per_shuffle = n_sources // n_inputs
    n_shuffles = -(-n_targets // targets_per_shuffle)
    shuffles = rng.permuted(np.tile(np.arange(n_sources, dtype=np.int32), (n_shuffles, 1)), axis=1)
    sources = shuffles[:, : targets_per_shuffle * n_inputs].ravel()[: n_targets * n_inputs]
    return sources, np.repeat(rng.permutation(n_targets).astype(np.int32), n_inputs)
