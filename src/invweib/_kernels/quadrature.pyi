from .._core.types import Array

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
def places(codes: tuple[int, ...], rows: Array, out: Array, start: int, stop: int) -> None: ...
