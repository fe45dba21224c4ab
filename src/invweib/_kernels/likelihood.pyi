from .._core.types import Array
from .codes import Column

vectorised: object
row_jets_capsule: object

def write_logs(column: Column, unit: float, first: Array, second: Array | None) -> None: ...
def column_sums(
    family: Array, column: Column, law: Array, order: int, start: int, stop: int, unit: float = 0
) -> Array: ...
def column_rows(
    family: Array, column: Column, law: Array, order: int, start: int, stop: int
) -> Array: ...
