from .._types import Array

def evaluate(
    function: int,
    exponent: int,
    form: int,
    parameters: tuple[float | Array, ...],
    x: Array,
    out: Array,
    start: int,
    stop: int,
) -> None: ...
def evaluate_one(
    function: int, exponent: int, form: int, parameters: tuple[float | Array, ...], x: float
) -> float: ...
def primitive(name: str, x: Array, out: Array) -> None: ...
