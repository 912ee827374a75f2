"""Random numbers that depend only on the seed and on what they are for."""

import hashlib
import json

import numpy as np

# Each batch of so many paths has its own generator, so asking for more leaves the first the same.
BATCH = 250
# The spread of the log of a path's own scale. It gives tails like those of Student's t with about
# six degrees of freedom, as forecast errors have.
TAIL_SPREAD = 0.35


class Draws:
    """One stream of standard normal numbers, which `purpose` names."""

    def __init__(self, seed: int, paths: int, *purpose: str) -> None:
        name = int.from_bytes(hashlib.sha256(json.dumps(purpose).encode()).digest()[:8])
        self._paths = paths
        self._generators = [
            np.random.default_rng([seed, name, first]) for first in range(0, paths, BATCH)
        ]

    def normal(self, *shape: int) -> np.ndarray:
        """The next numbers, with the paths on a new last axis.

        Every second path mirrors the one before it, which centres the paths on the projection.
        """
        return self._pairs(shape, mirror=-1)

    def tail_scale(self, *shape: int) -> np.ndarray:
        """A factor around 1 for all of a path's shocks: some futures are wilder than others."""
        return np.exp(TAIL_SPREAD * self._pairs(shape, mirror=1))

    def _pairs(self, shape: tuple[int, ...], mirror: int) -> np.ndarray:
        numbers = np.empty((*shape, BATCH * len(self._generators)), dtype=np.float32)
        for at, generator in enumerate(self._generators):
            drawn = generator.standard_normal((*shape, BATCH // 2), dtype=np.float32)
            batch = numbers[..., at * BATCH : (at + 1) * BATCH]
            batch[..., 0::2] = drawn
            batch[..., 1::2] = mirror * drawn
        return numbers[..., : self._paths]
