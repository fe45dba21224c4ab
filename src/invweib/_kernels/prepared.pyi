from collections.abc import Callable
from typing import Any

from .._core.types import Array
from .codes import Column

class Prepared:
    def __init__(
        self,
        family: Array,
        columns: list[Column],
        unit: float,
        offset: float,
        least_bound: float,
        source: Callable[[Array, int], Array] | None = None,
    ) -> None: ...
    def evaluate(self, params: Any, order: int, relative: bool = False) -> Any: ...
    def fill(self, params: Array, out: list[Array], start: int, stop: int) -> None: ...
    def law(self, params: Array) -> tuple[Array, Array] | tuple[None, None]: ...
