from typing import Any

from .._types import Array

def fill(state: dict[str, Any], out: Array) -> None: ...
