"""One seed, split into independent streams."""

import operator
from typing import Literal, get_args

import numpy as np

from brianeeg.common.errors import InputError

# A stream's place in this list is part of what a seed means: add new ones at the end.
Stream = Literal[
    "wiring",
    "cells",
    "drive",
    "noise",
    "fresh_noise",
    "target_network",
    "encoders",
    "surrogates",
    "trials",
    "patterns",
    "inputs",
    "bootstrap",
    "evolution",
]


def check_seed(seed: int) -> int:
    """Return `seed` as a plain integer, or refuse it."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, but is {seed!r}.")
    return operator.index(seed)


def generator(seed: int, stream: Stream) -> np.random.Generator:
    """Return the generator for one use of `seed`."""
    key = (get_args(Stream).index(stream),)
    return np.random.default_rng(np.random.SeedSequence(check_seed(seed), spawn_key=key))


def child_seed(seed: int, stream: Stream) -> int:
    """Return a 32-bit seed for one use of `seed`, for code that takes no generator."""
    return int(generator(seed, stream).integers(2**32))
