import numpy as np

from .._core.types import Array

def checksums(
    offsets: np.ndarray,
    lower: Array,
    upper: Array | None,
    entry: Array | None,
    cutoff: Array | None,
    weights: Array | None,
) -> np.ndarray: ...
