from collections.abc import Callable

import numpy as np

from .._types import Array
from .codes import Column

def search_many(
    exponent: int,
    form: int,
    held: Array,
    columns: list[Column],
    offsets: np.ndarray,
    starts: Array | None,
) -> np.ndarray: ...

class Search:
    def __init__(
        self, exponent: int, form: int, held: Array, columns: list[Column], start: Array | None
    ) -> None: ...
    def record(self) -> np.ndarray: ...
    def position(self, given: Array | None = None) -> Array: ...
    def evaluate(self, position: Array) -> tuple[float, Array, Array]: ...
    def resume(self, position: Array) -> None: ...
    def confirm(self, source: Callable[[Array], Array]) -> None: ...
