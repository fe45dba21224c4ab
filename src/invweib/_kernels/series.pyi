import numpy as np

from .._core.types import Array

frechet_statistic: np.ufunc

def integrals(
    kind: int,
    codes: tuple[int, ...],
    rows: Array,
    rtol: float,
    max_terms: float,
    out: Array,
    start: int,
    stop: int,
) -> None: ...
