"""Report how the library runs here."""

import numpy as np
import scipy

from ._core.threads import get_threads
from ._kernels import INSTRUCTION_SET, supported

__version__ = "0.1.0"


def show_config() -> None:
    """Print the instruction set and the number of threads in use.

    The environment variable ``INVWEIB_CPU`` (``baseline``, ``avx2`` or ``avx512``), read at
    import, caps the instruction set.
    """
    print(f"invweib {__version__}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    print(f"instruction set: {INSTRUCTION_SET} (this machine runs {', '.join(supported())})")
    print(f"threads: {get_threads()}")
