"""A counter-based generator: a draw depends on what it is for, never on the thread or the order of work."""

from typing import Any

import numpy as np

from sega.core.arrays import Integers
from sega.numerics.compiler import inline

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def _scramble(key: Any, counter: Any) -> Any:
    """SplitMix64's output number `counter` from the seed `key`. Both are uint64: arrays here, scalars in kernels."""
    bits = key + (counter + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


scramble = inline(_scramble)


def derive(key: Any, *counters: Any) -> Integers:
    """Keys for independent streams, one for each combination of the broadcast counters."""
    keys = np.atleast_1d(np.asarray(key, np.uint64))
    for counter in counters:
        keys = _scramble(keys, np.atleast_1d(np.asarray(counter, np.uint64)))
    return keys


def uniforms(keys: Integers) -> Any:
    """One uniform strictly inside (0, 1) for each key."""
    return ((keys >> np.uint64(12)).astype(np.int64) + 0.5) * 2.0**-52


@inline
def uniform(key: Any, counter: int) -> float:
    """Uniform number `counter` of the stream `key`, strictly inside (0, 1)."""
    return float((np.int64(scramble(key, np.uint64(counter)) >> np.uint64(12)) + 0.5) * 2.0**-52)
