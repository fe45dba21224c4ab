from .._core.types import Array

def evaluate(
    quantity: int,
    families: tuple[Array, ...],
    inputs: tuple[float | Array, ...],
    control: tuple[int, float, float],
    out: Array,
    accounts: Array | None,
    start: int,
    stop: int,
) -> int: ...
