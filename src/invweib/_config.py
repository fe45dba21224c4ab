"""Report how the library runs here, and where it is."""

from pathlib import Path

import numpy as np
import scipy

from ._core.threads import get_threads
from ._kernels import INSTRUCTION_SET, supported

__version__ = "0.2.0"


def show_config() -> None:
    """Print the instruction set and the number of threads in use.

    The environment variable ``INVWEIB_CPU`` (``baseline``, ``avx2`` or ``avx512``), read at
    import, caps the instruction set.
    """
    print(f"invweib {__version__}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    print(f"instruction set: {INSTRUCTION_SET} (this machine runs {', '.join(supported())})")
    print(f"threads: {get_threads()}")


def get_include() -> str:
    """Return the folder to add to Cython's include path, for ``cimport invweib.cython_api``.

    Cython finds an ordinary install by itself, but not an editable one.

    Returns
    -------
    str
        The folder that holds the package.

    Examples
    --------
    >>> import invweib as iw, pathlib
    >>> pathlib.Path(iw.get_include(), "invweib", "cython_api.pxd").exists()
    True
    """
    return str(Path(__file__).parents[1])
