"""Random streams in which a replicate's numbers depend on the seed and its index alone."""

from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import allocate
from .._core.types import Array


class Streams(NamedTuple):
    """A seed, from which any replicate's numbers can be made on any worker."""

    entropy: tuple[int, ...]

    @classmethod
    def of(cls, rng: Any) -> "Streams":
        """Take a seed from anything that `numpy.random.default_rng` takes, or a RandomState."""
        source = rng if isinstance(rng, np.random.RandomState) else np.random.default_rng(rng)
        return cls(tuple(np.frombuffer(source.bytes(16), "<u4").tolist()))

    def _bits(self, *key: int) -> np.random.PCG64:
        return np.random.PCG64(np.random.SeedSequence(self.entropy, spawn_key=key))

    def uniforms(self, purpose: int, n: int, start: int, stop: int) -> Array:
        """Return n uniforms for each replicate, as its own stretch of one long stream."""
        bits = self._bits(purpose, n)
        bits.advance(start * n)
        return np.random.Generator(bits).random(out=allocate((stop - start, n)))

    def generator(self, *index: int) -> np.random.Generator:
        """Return a replicate's own generator, for draws that use up an unknown count."""
        return np.random.Generator(self._bits(*index))
