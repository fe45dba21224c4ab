from typing import Any

import numpy as np

from .._core.types import Array
from .codes import RegressionLaw

def add_up(
    lower: np.ndarray,
    upper: np.ndarray | None,
    weights: np.ndarray | None,
    sign: float,
    offset: np.ndarray | None,
    location: list[Any],
    shape: list[Any],
    standard: Array,
    coefs: Array,
    law: RegressionLaw | None,
    scores: Array | None = None,
) -> tuple[Array, Array]: ...
