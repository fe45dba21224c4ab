from collections.abc import Callable

# cython_api.pxd lists the functions.
def __getattr__(name: str) -> Callable[..., float]: ...
