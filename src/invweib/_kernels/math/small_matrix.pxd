# Symmetric matrices of at most 4 rows. A call into LAPACK costs more than a whole likelihood
# pass over a small sample, so these two factorisations are our own.

from libc.math cimport copysign, fabs, sqrt

cdef enum:
    MOST = 4
    MOST_SWEEPS = 12  # Jacobi's method converges quadratically, and needs about four


cdef struct Matrix:
    int size
    double at[MOST][MOST]


cdef inline bint factorise(Matrix* m) noexcept nogil:
    """Overwrite the lower triangle with Cholesky's factor, if m is positive definite."""
    cdef int i, j, k
    cdef double rest
    for i in range(m.size):
        for j in range(i + 1):
            rest = m.at[i][j]
            for k in range(j):
                rest -= m.at[i][k] * m.at[j][k]
            if j < i:
                m.at[i][j] = rest / m.at[j][j]
            elif rest > 1e-15 * m.at[i][i] and rest > 0:  # A smaller pivot is rounding.
                m.at[i][i] = sqrt(rest)
            else:
                return False
    return True


cdef inline void forward_solve(const Matrix* factor, double* x) noexcept nogil:
    cdef int i, k
    for i in range(factor.size):
        for k in range(i):
            x[i] -= factor.at[i][k] * x[k]
        x[i] /= factor.at[i][i]


cdef inline void solve(const Matrix* factor, double* x) noexcept nogil:
    cdef int i, k
    forward_solve(factor, x)
    for i in range(factor.size - 1, -1, -1):
        for k in range(i + 1, factor.size):
            x[i] -= factor.at[k][i] * x[k]
        x[i] /= factor.at[i][i]


cdef inline void rotate(double* a, double* b, double cosine, double sine) noexcept nogil:
    a[0], b[0] = cosine * a[0] - sine * b[0], sine * a[0] + cosine * b[0]


cdef inline void diagonalise(Matrix* m, Matrix* vectors) noexcept nogil:
    """Jacobi's method: m's diagonal becomes the eigenvalues, for the columns of `vectors`."""
    cdef int i, j, k, _
    cdef double ratio, tangent, cosine
    cdef bint turned
    for i in range(m.size):
        for j in range(m.size):
            vectors.at[i][j] = i == j
    for _ in range(MOST_SWEEPS):
        turned = False
        for i in range(m.size):
            for j in range(i):
                # A trust region needs its eigenvalues to a few digits only.
                if not m.at[i][j] * m.at[i][j] > 1e-10 * fabs(m.at[i][i] * m.at[j][j]):
                    continue
                turned = True
                ratio = (m.at[i][i] - m.at[j][j]) / (2 * m.at[i][j])
                tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(1 + ratio * ratio))
                cosine = 1 / sqrt(1 + tangent * tangent)
                for k in range(m.size):
                    rotate(&m.at[k][j], &m.at[k][i], cosine, tangent * cosine)
                    rotate(&vectors.at[k][j], &vectors.at[k][i], cosine, tangent * cosine)
                for k in range(m.size):
                    rotate(&m.at[j][k], &m.at[i][k], cosine, tangent * cosine)
        if not turned:
            break
