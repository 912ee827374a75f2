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
        return self.paired(self.for_pairs(*shape), mirror=-1)

    def tail_scale(self, *shape: int) -> np.ndarray:
        """A factor around 1 for all of a path's shocks: some futures are wilder than others."""
        return self.paired(self.tail_scale_for_pairs(*shape), mirror=1)

    def tail_scale_for_pairs(self, *shape: int) -> np.ndarray:
        """That factor, once for each pair of paths."""
        return np.exp(TAIL_SPREAD * self.for_pairs(*shape))

    def for_pairs(self, *shape: int) -> np.ndarray:
        """The next numbers, for the first path of each pair.

        A weighted sum of them needs working out for that path alone, and can then be `paired`.
        """
        size = (*shape, BATCH // 2)
        drawn = [each.standard_normal(size, dtype=np.float32) for each in self._generators]
        return np.concatenate(drawn, axis=-1)

    def paired(self, firsts: np.ndarray, mirror: int) -> np.ndarray:
        """All the paths. The second of each pair is the first, times `mirror`."""
        numbers = np.empty((*firsts.shape[:-1], 2 * firsts.shape[-1]), dtype=np.float32)
        numbers[..., 0::2] = firsts
        np.multiply(firsts, mirror, out=numbers[..., 1::2])
        return numbers[..., : self._paths]
