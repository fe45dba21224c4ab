from .._core.types import Array

scalar: object

def evaluate(
    function: int,
    family: Array,
    parameters: tuple[float | Array, ...],
    x: Array,
    out: Array,
    start: int,
    stop: int,
) -> None: ...
def evaluate_rows(
    function: int,
    family: Array,
    parameters: tuple[float | Array, ...],
    x: Array,
    out: Array,
    start: int,
    stop: int,
) -> None: ...
def evaluate_one(
    function: int, family: Array, parameters: tuple[float | Array, ...], x: float
) -> float: ...
def primitive(name: str, x: Array, out: Array) -> None: ...
