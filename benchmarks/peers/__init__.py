"""Each job as an expert would write it, for that job alone, in Numba, NumPy or JAX.

None guards the far tails, and the fits climb from one start. Both are to their advantage.
"""

import numba


def inlined(formula):
    return numba.njit(fastmath=True, inline="always", error_model="numpy")(formula)
