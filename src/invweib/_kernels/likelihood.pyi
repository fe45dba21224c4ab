from .._types import Array
from .codes import Column

vectorised: object

def write_logs(column: Column, unit: float, first: Array, second: Array | None) -> None: ...
def column_sums(
    exponent: int,
    form: int,
    column: Column,
    law: Array,
    order: int,
    start: int,
    stop: int,
    unit: float = 0,
) -> Array: ...
