# Symmetric matrices of at most 4 rows. A call into LAPACK costs more than a whole likelihood
# pass over a small sample, so these two factorisations are our own.

from libc.math cimport copysign, fabs, sqrt

cdef enum:
    MOST = 4
    MOST_SWEEPS = 12  # Jacobi's method converges quadratically, and needs about four


# A smaller matrix is padded with the identity, so that every loop unrolls.
cdef struct Matrix:
    double at[MOST][MOST]


cdef inline double factorise(const Matrix* m, double shift, Matrix* factor) noexcept nogil:
    """Write m + shift I as L D L', with the reciprocals of D on the diagonal of L, and return 0.

    Unless that is positive definite, return instead a bound below which no further shift will do.
    """
    cdef double scaled[MOST]
    cdef double pivot
    cdef int i, j, k
    for i in range(MOST):
        pivot = m.at[i][i] + shift
        for j in range(MOST):
            if j < i:
                scaled[j] = m.at[i][j]
                for k in range(MOST):
                    if k < j:
                        scaled[j] -= scaled[k] * factor.at[j][k]
                factor.at[i][j] = scaled[j] * factor.at[j][j]
                pivot -= scaled[j] * factor.at[i][j]
        if not (pivot > 1e-15 * (m.at[i][i] + shift) and pivot > 0):  # A smaller one is rounding.
            return shortfall(factor, i, pivot)
        factor.at[i][i] = 1 / pivot
    return 0


cdef inline double shortfall(const Matrix* factor, int row, double pivot) noexcept nogil:
    """The Rayleigh quotient of the direction whose curvature is the pivot, negated."""
    cdef double direction[MOST]
    cdef double squares = 1
    cdef int i, k
    direction[row] = 1
    for i in range(row - 1, -1, -1):
        direction[i] = 0
        for k in range(i + 1, row + 1):
            direction[i] -= factor.at[k][i] * direction[k]
        squares += direction[i] * direction[i]
    return -pivot / squares if -pivot / squares > 0 else 5e-324


cdef inline void forward_solve(const Matrix* factor, double* x) noexcept nogil:
    cdef int i, k
    for i in range(MOST):
        for k in range(MOST):
            if k < i:
                x[i] -= factor.at[i][k] * x[k]


cdef inline void solve(const Matrix* factor, double* x) noexcept nogil:
    cdef int i, k
    forward_solve(factor, x)
    for i in range(MOST - 1, -1, -1):
        x[i] *= factor.at[i][i]
        for k in range(MOST):
            if k > i:
                x[i] -= factor.at[k][i] * x[k]


cdef inline double inverse_form(
    const Matrix* factor, const double* x, const double* y
) noexcept nogil:
    """x' m^-1 y."""
    cdef double u[MOST]
    cdef double v[MOST]
    cdef double total = 0
    cdef int i
    for i in range(MOST):
        u[i], v[i] = x[i], y[i]
    forward_solve(factor, u)
    forward_solve(factor, v)
    for i in range(MOST):
        total += u[i] * factor.at[i][i] * v[i]
    return total


cdef inline void rotate(double* a, double* b, double cosine, double sine) noexcept nogil:
    a[0], b[0] = cosine * a[0] - sine * b[0], sine * a[0] + cosine * b[0]


cdef inline void diagonalise(Matrix* m, Matrix* vectors) noexcept nogil:
    """Jacobi's method: m's diagonal becomes the eigenvalues, for the columns of `vectors`."""
    cdef int i, j, k, _
    cdef double ratio, tangent, cosine
    cdef bint turned
    for i in range(MOST):
        for j in range(MOST):
            vectors.at[i][j] = i == j
    for _ in range(MOST_SWEEPS):
        turned = False
        for i in range(MOST):
            for j in range(i):
                # A trust region needs its eigenvalues to a few digits only.
                if not m.at[i][j] * m.at[i][j] > 1e-10 * fabs(m.at[i][i] * m.at[j][j]):
                    continue
                turned = True
                ratio = (m.at[i][i] - m.at[j][j]) / (2 * m.at[i][j])
                tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio))
                cosine = 1 / sqrt(1 + tangent * tangent)
                for k in range(MOST):
                    rotate(&m.at[k][j], &m.at[k][i], cosine, tangent * cosine)
                    rotate(&vectors.at[k][j], &vectors.at[k][i], cosine, tangent * cosine)
                for k in range(MOST):
                    rotate(&m.at[j][k], &m.at[i][k], cosine, tangent * cosine)
        if not turned:
            break
