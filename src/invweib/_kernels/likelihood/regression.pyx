"""The likelihood of a regression, with its derivatives in the law's logs and the coefficients.

A row's law is the common one, shifted in t by a predictor eta. A second predictor, gamma, adds to
the log of its shape. Rows are sorted by kind into blocks, which are reduced while in cache.
"""

cimport numpy as cnp
from arrays cimport doubles, read_family
from family.law cimport AUX, COEFFICIENT, KUMARASWAMY, SHAPE, TWO_TERM, Family, Law, ScalarLaw
from family.law cimport has_scale, vector_law
from libc.math cimport INFINITY, isnan
from libc.stdint cimport uint64_t, uintptr_t
from likelihood.block cimport Block, RowJets, import_row_jets, start_block
from likelihood.chain cimport accumulate
from likelihood.columns cimport EXACT, INTERVAL, LEFT, RIGHT, Column, Kind, import_vectorised
from likelihood.columns cimport vectorised
from math.jet cimport PAIRS, SLOTS, Jet, column_of, constant, pair, row_of
from math.simd cimport BLOCK, LANES, at_most, clamp, equal, first_lanes, lane, lane_sum, less
from math.simd cimport load_rows, load_some, pattern_of, splat, vec, vexp, where

import numpy as np

cnp.import_array()
import_vectorised()
cdef RowJets row_jets = import_row_jets()

cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t bits)
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:
    KINDS = 4  # of row
    STRETCH = 64  # rows are sorted this many at a time, by the bits of a word
    ROWS_AHEAD = 384
    MOST_LANES = 8
    MOST_ROWS = 128  # in a block of the widest vectors
    FIRST_LAW = 1  # in the sums, which start with the value
    FIRST_COEF = 5
    SCORES = 6  # for each row: in the law's logs, eta and gamma


# A column where it lies, of any stride.
cdef struct Strided:
    const char* data  # NULL if there is none
    Py_ssize_t stride
    bint single  # float32


# Some rows to read from each column in turn.
cdef struct Chosen:
    const Py_ssize_t* rows
    int count  # of vectors
    int turn
    Py_ssize_t stride  # that of the last column, which the next is likely to share
    Py_ssize_t offsets[MOST_ROWS]


# For each vector of a block: the derivatives in one predictor, and then again in something else.
cdef struct Slopes:
    vec first[BLOCK]
    vec second[BLOCK]
    vec mixed[SLOTS][BLOCK]  # with each of the law's logs


cdef struct Job:
    Family family
    bint has_law  # Otherwise it is least squares in t, and both predictors have a curvature of -1.
    double held_log_coef  # the part of the log coefficient that does not grow with gamma, or nan
    int moving  # a bit for each of the law's logs whose derivatives are wanted
    double sign
    Strided lower, upper, weights, offset
    const Strided* columns  # those of eta, then those of gamma
    const double* centres
    const double* inverse_scales
    const double* coefs
    int eta_count, count
    vec* design  # a block of each column, standardised
    double* sums  # of order FIRST_COEF + count: the value and gradient in column 0, and the Hessian
    double* scores  # or NULL
    double* counts
    Jet law_sums
    Block block
    Law laws[BLOCK]
    Jet rows[BLOCK]
    Slopes eta, gamma
    vec across[BLOCK]  # the derivative in both predictors
    vec growth[BLOCK]  # e^gamma
    vec jacobian[BLOCK]  # from the density of x e^-eta to that of x


cdef void gather(Strided column, Chosen* chosen, double absent, vec* out) noexcept nogil:
    """Read the chosen rows of a column."""
    cdef uintptr_t ahead = <uintptr_t>column.data + <int>ROWS_AHEAD * column.stride
    cdef const Py_ssize_t* offsets = chosen.offsets
    cdef int i, count = chosen.count, turn = chosen.turn
    if column.data == NULL:
        for i in range(count):
            out[i] = splat(absent)
        return
    if column.stride != chosen.stride:
        for i in range(count * LANES):
            chosen.offsets[i] = chosen.rows[i] * column.stride
    chosen.stride, chosen.turn = column.stride, (turn + 1) % LANES
    if column.single:
        for i in range(count * LANES):
            (<double*>out)[i] = (<const float*>(column.data + offsets[i]))[0]
        return
    for i in range(count):
        out[i] = load_rows(column.data, offsets + i * LANES)
        # The columns of a matrix share its cache lines, so each asks for another lane's.
        prefetch(<void*>(ahead + offsets[i * LANES + turn]))


cdef inline void choose(Chosen* chosen, const Py_ssize_t* rows, int count) noexcept nogil:
    cdef int i
    chosen.rows, chosen.count, chosen.turn, chosen.stride = rows, count, 0, sizeof(double)
    for i in range(count * LANES):
        chosen.offsets[i] = rows[i] * sizeof(double)


cdef inline vec stretch(const Strided* column, Py_ssize_t row, int count) noexcept nogil:
    """Read consecutive rows; spare lanes repeat the last."""
    cdef Py_ssize_t rows[MOST_LANES]
    cdef Chosen chosen
    cdef vec out
    cdef int i
    if column.stride == sizeof(double) and not column.single:
        return load_some(<const double*>column.data + row, count)
    for i in range(LANES):
        rows[i] = row + min(i, count - 1)
    choose(&chosen, rows, 1)
    gather(column[0], &chosen, 0, &out)
    return out


cdef void fill_block(Job* job, Kind kind, const Py_ssize_t* rows, int size) noexcept nogil:
    """Fill the block with t - eta, the weights and each vector's law."""
    cdef Block* b = &job.block
    cdef vec eta[BLOCK]
    cdef vec* column
    cdef vec* predictor
    cdef Column times = Column(
        kind, 1, b.count * LANES, <double*>b.first, <double*>b.second, NULL
    )
    cdef vec centre, inverse_scale, coef
    cdef Chosen chosen
    cdef int j, k
    choose(&chosen, rows, b.count)
    gather(job.upper if kind == LEFT else job.lower, &chosen, 0, b.first)
    if kind == INTERVAL:
        gather(job.upper, &chosen, 0, b.second)
    vectorised().take_logs(&times, 1, <double*>b.first, <double*>b.second)
    gather(job.weights, &chosen, 1, b.weight)
    gather(job.offset, &chosen, 0, eta)
    gather(Strided(NULL, 0, False), &chosen, 0, job.growth)
    for k in range(job.count):
        column, predictor = job.design + k * BLOCK, &eta[0] if k < job.eta_count else &job.growth[0]
        gather(job.columns[k], &chosen, 1, column)
        centre, inverse_scale = splat(job.centres[k]), splat(job.inverse_scales[k])
        coef = splat(job.coefs[k])
        for j in range(b.count):
            column[j] = (column[j] - centre) * inverse_scale
            predictor[j] += coef * column[j]
    for j in range(b.count):
        b.first[j] -= eta[j]
        b.weight[j] = where(first_lanes(size - j * LANES), job.sign * b.weight[j], splat(0))
        job.jacobian[j] = -eta[j] if kind == EXACT else splat(0)
    if b.step:
        for j in range(b.count):
            job.growth[j] = with_gamma(job, clamp(job.growth[j], -600, 600), &job.laws[j])


cdef inline vec with_gamma(const Job* job, vec gamma, Law* law) noexcept nogil:
    cdef vec growth = vexp(gamma)
    law[0] = job.block.law
    law.shape *= growth
    law.log_shape += gamma
    if not isnan(job.held_log_coef):
        law.log_coef = job.held_log_coef + (law.log_coef - job.held_log_coef) * growth
    return growth


cdef void take_jets(Job* job, Kind kind, double pivot, Jet* out) noexcept nogil:
    """The rows' jets, in the logs of the law's parameters."""
    cdef int j, k
    job.block.pivot = pivot
    row_jets(&job.block, kind, out)
    for j in range(job.block.count):
        for k in range(SLOTS):
            out[j].dd[pair(k, k)] += out[j].d[k]


cdef void shift_by_scaling(Job* job) noexcept nogil:
    """Where the law has a scale, eta adds to the log of each coefficient in proportion."""
    cdef Block* b = &job.block
    cdef const Jet* row
    cdef bint has_power = lane(b.law.log_coef, 0) > -INFINITY
    cdef bint has_linear = job.family.exponent == TWO_TERM and lane(b.law.log_aux, 0) > -INFINITY
    cdef vec shape, first, second, zero = splat(0)
    cdef vec mixed[SLOTS]
    cdef int j, k
    for j in range(b.count):
        row, shape = &job.rows[j], b.laws[j * b.step].shape
        first = shape * row.d[COEFFICIENT] if has_power else zero
        for k in range(SLOTS):
            mixed[k] = shape * row.dd[pair(k, COEFFICIENT)] if has_power else zero
            if has_linear:
                mixed[k] += row.dd[pair(k, AUX)]
        mixed[SHAPE] += first
        second = shape * mixed[COEFFICIENT] if has_power else zero
        if has_linear:
            first, second = first + row.d[AUX], second + mixed[AUX]
        job.eta.first[j], job.eta.second[j] = first, second
        for k in range(SLOTS):
            job.eta.mixed[k][j] = mixed[k]


cdef void shift_by_pivoting(Job* job, Kind kind) noexcept nogil:
    """Otherwise one parameter multiplies t. To turn it about a pivot p adds p times a shift.

    The jets are quadratic in p, so three pivots give the derivatives in eta exactly.
    """
    cdef Jet ahead[BLOCK]
    cdef Jet behind[BLOCK]
    cdef int j, k, slope = AUX if job.family.exponent == KUMARASWAMY else SHAPE
    cdef int twice = pair(slope, slope)
    take_jets(job, kind, 1, ahead)
    take_jets(job, kind, -1, behind)
    for j in range(job.block.count):
        job.eta.first[j] = 0.5 * (ahead[j].d[slope] - behind[j].d[slope])
        job.eta.second[j] = 0.5 * (ahead[j].dd[twice] + behind[j].dd[twice]) - job.rows[j].dd[twice]
        for k in range(SLOTS):
            job.eta.mixed[k][j] = 0.5 * (ahead[j].dd[pair(k, slope)] - behind[j].dd[pair(k, slope)])
        job.eta.mixed[slope][j] = 0.5 * (job.eta.mixed[slope][j] + job.eta.first[j])


cdef void differentiate_gamma(Job* job) noexcept nogil:
    """gamma adds to the log shape, and multiplies the log coefficient beyond what is held."""
    cdef Jet* row
    cdef vec excess
    cdef int j, k, c = COEFFICIENT, s = SHAPE
    for j in range(job.block.count):
        row = &job.rows[j]
        job.gamma.first[j], job.gamma.second[j] = row.d[s], row.dd[pair(s, s)]
        job.across[j] = job.eta.mixed[s][j]
        for k in range(SLOTS):
            job.gamma.mixed[k][j] = row.dd[pair(k, s)]
        if isnan(job.held_log_coef):
            continue
        excess = job.laws[j].log_coef - job.held_log_coef
        for k in range(SLOTS):
            job.gamma.mixed[k][j] += excess * row.dd[pair(k, c)]
        job.gamma.mixed[c][j] += row.d[c]
        job.gamma.first[j] += excess * row.d[c]
        job.gamma.second[j] = job.gamma.mixed[s][j] + excess * job.gamma.mixed[c][j]
        job.across[j] += excess * job.eta.mixed[c][j]
        # From the row's own log coefficient to the common one.
        row.d[c] *= job.growth[j]
        row.dd[pair(c, c)] *= job.growth[j]
        for k in range(SLOTS):
            row.dd[pair(k, c)] *= job.growth[j]
        job.eta.mixed[c][j] *= job.growth[j]
        job.gamma.mixed[c][j] *= job.growth[j]


cdef void square_rows(Job* job, Kind kind) noexcept nogil:
    cdef Block* b = &job.block
    cdef vec t
    cdef int j
    for j in range(b.count):
        t = b.first[j] + 0.5 * b.second[j] if kind == INTERVAL else b.first[j]
        job.rows[j], job.jacobian[j] = constant(-0.5 * t * t), splat(0)
        job.eta.first[j], job.eta.second[j] = t, splat(-1)
        job.gamma.first[j], job.gamma.second[j], job.across[j] = splat(0), splat(-1), splat(0)
        job.counts[<int>kind] += lane_sum(b.weight[j])


cdef void add_products(
    const Job* job, const vec* a, const vec* b, int first, int stop, double* out, int stride
) noexcept nogil:
    """For each of a range of columns, add the sum over the block of weight a b column."""
    cdef vec weighted[BLOCK]
    cdef const vec* x
    cdef vec s0, s1, s2, s3
    cdef int j, k = first, count = job.block.count
    for j in range(count):
        weighted[j] = job.block.weight[j] * (a[j] if b == NULL else a[j] * b[j])
    while k < stop:  # Four at once share each load. The design has room for three spare columns.
        x = job.design + k * BLOCK
        s0 = s1 = s2 = s3 = splat(0)
        for j in range(count):
            s0 += weighted[j] * x[j]
            s1 += weighted[j] * x[<int>BLOCK + j]
            s2 += weighted[j] * x[2 * <int>BLOCK + j]
            s3 += weighted[j] * x[3 * <int>BLOCK + j]
        out[k * stride] += lane_sum(s0)
        if k + 1 < stop:
            out[(k + 1) * stride] += lane_sum(s1)
        if k + 2 < stop:
            out[(k + 2) * stride] += lane_sum(s2)
        if k + 3 < stop:
            out[(k + 3) * stride] += lane_sum(s3)
        k += 4


cdef void reduce_predictor(Job* job, const Slopes* slopes, int first, int stop) noexcept nogil:
    """Add X'g, X'c and X' diag(h) X for one predictor's columns, below the diagonal."""
    cdef int k, order = FIRST_COEF + job.count
    cdef double* by_coef = job.sums + FIRST_COEF * order
    cdef double* own
    add_products(job, slopes.first, NULL, first, stop, by_coef, order)
    for k in range(SLOTS):
        if job.moving >> k & 1:
            add_products(job, slopes.mixed[k], NULL, first, stop, by_coef + FIRST_LAW + k, order)
    for k in range(first, stop):
        own = by_coef + k * order + FIRST_COEF
        add_products(job, slopes.second, job.design + k * BLOCK, first, k + 1, own, 1)
        if first:
            add_products(job, job.across, job.design + k * BLOCK, 0, first, own, 1)


cdef void write_scores(Job* job, const Py_ssize_t* rows, int size) noexcept nogil:
    """Add each row's derivatives, before its weight."""
    cdef double* out
    cdef int i, k
    for i in range(size):
        out = job.scores + rows[i] * SCORES
        for k in range(SLOTS):
            if job.moving >> k & 1:
                out[k] += job.sign * (<double*>&job.rows[i // LANES].d[k])[i % LANES]
        out[<int>SLOTS] += job.sign * (<double*>job.eta.first)[i]
        if job.block.step:
            out[<int>SLOTS + 1] += job.sign * (<double*>job.gamma.first)[i]


cdef void add_block(Job* job, Kind kind, Py_ssize_t* rows, int size) noexcept nogil:
    cdef Block* b = &job.block
    cdef Jet total = job.law_sums
    cdef int j
    b.count = (size + LANES - 1) // LANES
    for j in range(size, b.count * LANES):
        rows[j] = rows[size - 1]
    fill_block(job, kind, rows, size)
    if job.has_law:
        take_jets(job, kind, 0, job.rows)
        if has_scale(&job.family):
            shift_by_scaling(job)
        else:
            shift_by_pivoting(job, kind)
        if b.step:
            differentiate_gamma(job)
    else:
        square_rows(job, kind)
    if job.scores != NULL:
        write_scores(job, rows, size)
        return
    for j in range(b.count):
        job.rows[j].value += job.jacobian[j]
        accumulate(True, 2, &total, b.weight[j], job.rows[j])
    job.law_sums = total
    reduce_predictor(job, &job.eta, 0, job.eta_count)
    if job.count > job.eta_count:
        reduce_predictor(job, &job.gamma, job.eta_count, job.count)


cdef void sort_rows(const Job* job, Py_ssize_t first, int size, uint64_t* kinds) noexcept nogil:
    """Set a bit for each row in the word of its kind. One that spans all time is in none."""
    cdef uint64_t differ = 0, from_zero = 0, endless = 0
    cdef uint64_t present = ~<uint64_t>0 >> (STRETCH - size)
    cdef vec lower, upper
    cdef int j, i
    for j in range((size + LANES - 1) // LANES if job.upper.data != NULL else 0):
        i = j * LANES
        lower = stretch(&job.lower, first + i, size - i)
        upper = stretch(&job.upper, first + i, size - i)
        differ |= pattern_of(less(lower, upper)) << i
        from_zero |= pattern_of(at_most(lower, splat(0))) << i
        endless |= pattern_of(equal(upper, splat(INFINITY))) << i
    differ, from_zero, endless = differ & present, from_zero & present, endless & present
    kinds[<int>EXACT] = present & ~differ
    kinds[<int>LEFT], kinds[<int>RIGHT] = from_zero & ~endless, endless & ~from_zero
    kinds[<int>INTERVAL] = differ & ~from_zero & ~endless


cdef void add_rows(Job* job, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t waiting[KINDS][MOST_ROWS]
    cdef int sizes[KINDS]
    cdef uint64_t kinds[KINDS]
    cdef uint64_t bits
    cdef Py_ssize_t first = 0
    cdef int kind, count
    sizes = [0, 0, 0, 0]
    while first < size:
        sort_rows(job, first, <int>min(size - first, <Py_ssize_t>STRETCH), kinds)
        for kind in range(KINDS):
            bits, count = kinds[kind], sizes[kind]
            while bits:
                waiting[kind][count] = first + lowest_bit(bits)
                bits, count = bits & (bits - 1), count + 1
                if count == <int>BLOCK * LANES:
                    add_block(job, <Kind>kind, waiting[kind], count)
                    count = 0
            sizes[kind] = count
        first += STRETCH
    for kind in range(KINDS):
        if sizes[kind]:
            add_block(job, <Kind>kind, waiting[kind], sizes[kind])


cdef void finish(Job* job) noexcept nogil:
    """Add the law's own sums, and fill in the upper triangle."""
    cdef int i, k, order = FIRST_COEF + job.count
    cdef double* by_law = job.sums + FIRST_LAW * order
    job.sums[0] = lane_sum(job.law_sums.value)
    for k in range(SLOTS):
        if job.moving >> k & 1:
            by_law[k * order] = lane_sum(job.law_sums.d[k])
    for k in range(PAIRS):
        if job.moving >> row_of(k) & job.moving >> column_of(k) & 1:
            by_law[row_of(k) * order + FIRST_LAW + column_of(k)] = lane_sum(job.law_sums.dd[k])
    for i in range(order):
        for k in range(i):
            job.sums[k * order + i] = job.sums[i * order + k]


cdef Strided read_strided(cnp.ndarray array, Py_ssize_t size) except *:
    if array is None:
        return Strided(NULL, 0, False)
    cdef int kind = cnp.PyArray_TYPE(array)
    if not (kind == cnp.NPY_DOUBLE or kind == cnp.NPY_FLOAT) or not cnp.PyArray_ISBEHAVED_RO(array):
        raise TypeError("a kernel needs an aligned, native array of floats")
    if cnp.PyArray_NDIM(array) != 1 or cnp.PyArray_DIM(array, 0) != size:
        raise ValueError(f"a kernel needs a column of {size} values")
    return Strided(cnp.PyArray_BYTES(array), cnp.PyArray_STRIDE(array, 0), kind == cnp.NPY_FLOAT)


cdef void* aligned(cnp.ndarray space) noexcept:
    return <void*>((<size_t>cnp.PyArray_DATA(space) + sizeof(vec) - 1) // sizeof(vec) * sizeof(vec))


def add_up(
    cnp.ndarray lower not None, upper, weights, double sign, offset, list location, list shape,
    cnp.ndarray standard, cnp.ndarray coefs, law, cnp.ndarray scores=None,
):
    """Return the sums over rows, and with no `law` the weight of each kind of row.

    A column of None is ones. `standard` has each column's centre, and then each one's inverse
    scale. `law` is a `codes.RegressionLaw`. Given `scores`, each row's are added there instead.
    """
    cdef Py_ssize_t size = len(lower)
    cdef int k, count = len(location) + len(shape)
    # The job is too large for a thread's stack.
    cdef cnp.ndarray space = np.empty(
        sizeof(Job) + (count + 3) * BLOCK * sizeof(vec) + count * sizeof(Strided) + sizeof(vec), "B"
    )
    cdef cnp.ndarray sums = np.zeros((FIRST_COEF + count,) * 2), counts = np.zeros(KINDS)
    cdef Job* job = <Job*>aligned(space)
    job.design = <vec*>(job + 1)
    cdef Strided* columns = <Strided*>(job.design + (count + 3) * BLOCK)
    for k in range((count + 3) * BLOCK):
        job.design[k] = splat(0)
    for k, column in enumerate(location + shape):
        columns[k] = read_strided(column, size)
    job.lower, job.upper = read_strided(lower, size), read_strided(upper, size)
    job.weights, job.offset = read_strided(weights, size), read_strided(offset, size)
    job.columns, job.eta_count, job.count, job.sign = columns, len(location), count, sign
    job.centres, job.coefs = doubles(standard, 2 * count), doubles(coefs, count)
    job.inverse_scales = job.centres + count
    job.sums, job.counts = doubles(sums, sums.size), doubles(counts, KINDS)
    job.scores = NULL if scores is None else doubles(scores, size * SCORES)
    job.law_sums, job.has_law = constant(splat(0)), law is not None
    job.moving = job.block.step = 0
    if job.has_law:
        read_family(law.family, &job.family)
        job.held_log_coef, job.moving = law.held_log_coef, law.moving
        start_block(
            &job.block, &job.family,
            vector_law(<ScalarLaw*>doubles(law.law, sizeof(ScalarLaw) // sizeof(double))), 2,
        )
        if shape:
            job.block.laws, job.block.step = job.laws, 1
    with nogil:
        add_rows(job, size)
        finish(job)
    return sums, counts
