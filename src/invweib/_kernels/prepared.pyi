from collections.abc import Callable, Sequence
from typing import Any

from .._types import Array
from .codes import Column

class Prepared:
    def __init__(
        self,
        exponent: int,
        form: int,
        roles: Sequence[int],
        shape: float,
        columns: list[Column],
        unit: float,
        offset: float,
        floor: float,
    ) -> None: ...
    def evaluate(
        self, params: Any, order: int, source: Callable[[Array, int], Array] | None = None
    ) -> Any: ...
