import numpy as np

from .._core.types import Array

def bin_logs(
    x: Array, weights: Array | None, level: int
) -> tuple[int, np.ndarray, Array, float, float]: ...
