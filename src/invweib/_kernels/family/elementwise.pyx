"""The distribution functions and their inverses, point by point."""

cimport numpy as cnp
from arrays cimport doubles, read_family
from cpython.pycapsule cimport PyCapsule_New
from family.blocks cimport blocks, import_blocks
from family.law cimport CDF, DENSITY, HAZARD, REVERSED_HAZARD, SF, Family, Law, Part, Placement
from family.law cimport is_bounded
from family.placement cimport end_of, t_of, take_ordinary_t, x_of
from family.scalar cimport Scalar
from libc.math cimport INFINITY, NAN
from math.simd cimport BLOCK, LANES, above, any_lane, at_most, below, between, equal, load
from math.simd cimport load_some, look_ahead, mask, mills_ratio, normal_tail_point, rarely, splat
from math.simd cimport less, store, store_some, vec, vectors_for, vexp, vexp_minus, vlog, vlog1p
from math.simd cimport where

cnp.import_array()
import_blocks()

cdef enum:
    MOST_PARAMETERS = 6  # four shapes, loc and scale

# codes.Function holds the same numbers.
cdef enum Function:
    LOGPDF
    PDF
    LOGCDF
    PLAIN_CDF
    LOGSF
    PLAIN_SF
    CUMULATIVE_HAZARD
    PLAIN_HAZARD
    PLAIN_REVERSED_HAZARD
    PPF
    ISF
    LOWER_INDEX
    UPPER_INDEX

# The part behind each function of x.
cdef Part[9] PARTS = [DENSITY, DENSITY, CDF, CDF, SF, SF, SF, HAZARD, REVERSED_HAZARD]


cdef struct Job:
    Function function
    Family family
    int step  # 1 if any parameter is an array
    const double* parameters[MOST_PARAMETERS]
    bint varies[MOST_PARAMETERS]
    double scalars[MOST_PARAMETERS]


# A block of whole vectors. It is read before any of it is written, so `out` may be `x`. Memory is
# asked for ahead, inside the loops that compute, which hides the wait.
cdef struct Rows:
    const double* x
    double* out


cdef inline vec read(const Rows* rows, int j) noexcept nogil:
    look_ahead(rows.x + j * LANES)
    return load(rows.x + j * LANES)


cdef inline void write(const Rows* rows, int j, vec value) noexcept nogil:
    look_ahead(rows.out + j * LANES)
    store(rows.out + j * LANES, value)


cdef inline vec log_limit(const Law* law, const Placement* at, vec power) noexcept nogil:
    """The log of the slope of 1 / z in x at an end, towards which that goes as a power."""
    cdef vec steady = -law.log_coef - at.log_unit
    return where(equal(power, splat(0)), steady, INFINITY * power)


cdef vec off_support(
    const Job* job, const Law* law, const Placement* at, vec x, vec t, vec value
) noexcept nogil:
    """Replace the logs of points outside the support, at its ends, or not valid."""
    cdef const Family* family = &job.family
    cdef Part part = PARTS[<int>job.function]
    cdef vec left = splat(0 if part == SF else -INFINITY), rate
    cdef vec right = splat(0 if part == CDF else -INFINITY)
    cdef mask beyond = at_most(end_of(family, law), t)
    if part == HAZARD and is_bounded(family):
        right = where(below(law.log_aux, INFINITY), splat(INFINITY), right)
    elif part == HAZARD:  # An exponential tail has the cumulative hazard rate / z.
        rate = blocks().decay(family, law, True).rate
        right = where(above(rate, 0), vlog(rate) + log_limit(law, at, law.shape - 1.0), right)
    if family.size > family.shapes and (part == DENSITY or part == HAZARD):
        # SciPy's own models give the density's limit at loc, where the cdf is 1 / z or less.
        rate = log_limit(law, at, 1.0 - blocks().tail_index(family, law, at, False))
        left = where(equal(x, at.loc), rate, left)
    value = where(at_most(x, at.loc), left, where(beyond, right, value))
    return where(at.valid & at_most(x - at.loc, splat(INFINITY)), value, splat(NAN))


cdef void forward(
    const Job* job, const Law* laws, const Placement* places, const Rows* rows, int count
) noexcept nogil:
    cdef vec t[BLOCK]
    cdef vec logs[BLOCK]
    cdef const Placement* at
    cdef Function function = job.function
    cdef Part part = PARTS[<int>function]
    cdef int j, step = job.step
    cdef bint bounded = is_bounded(&job.family)
    cdef bint ordinary = not (bounded or step) and take_ordinary_t(places, rows.x, t, count)
    cdef mask inside
    for j in range(0 if ordinary else count):
        t[j] = t_of(&job.family, &places[j * step], read(rows, j))
    blocks().logs_at(&job.family, part, laws, step, t, logs, count)
    if ordinary and function == LOGPDF:  # So little work that one pass more would show.
        for j in range(count):
            write(rows, j, logs[j] - (t[j] + places.log_unit) + 0.0)
        return
    for j in range(count if part != CDF and part != SF else 0):
        logs[j] -= t[j] + places[j * step].log_unit
    for j in range(0 if ordinary else count):
        at = &places[j * step]
        inside = above(t[j], -INFINITY) & less(t[j], end_of(&job.family, &laws[j * step]))
        if rarely(any_lane(~(at.valid & inside))):
            logs[j] = off_support(job, &laws[j * step], at, read(rows, j), t[j], logs[j])
    if function == LOGPDF or function == LOGCDF or function == LOGSF:
        for j in range(count):
            write(rows, j, logs[j] + 0.0)
    elif function == CUMULATIVE_HAZARD:
        for j in range(count):
            write(rows, j, 0.0 - logs[j])
    else:
        for j in range(count):
            write(rows, j, vexp(logs[j]))


cdef void backward(
    const Job* job, const Law* laws, const Placement* places, const Rows* rows, int count
) noexcept nogil:
    cdef vec values[BLOCK]
    cdef vec t[BLOCK]
    cdef vec q, x, top
    cdef const Placement* at
    cdef int j, step = job.step
    for j in range(count):
        values[j] = read(rows, j)
        t[j] = where(between(values[j], 0, 1), values[j], splat(0.5))
    blocks().log_z_at(&job.family, job.function == ISF, laws, step, t, count)
    blocks().invert(job.family.exponent, laws, step, t, count)
    for j in range(count):
        at = &places[j * step]
        q = values[j]
        x = x_of(at, t[j])
        if rarely(any_lane(~(at.valid & between(q, 0, 1)))):
            top = end_of(&job.family, &laws[j * step])
            top = where(below(top, INFINITY), at.base * at.scale + at.loc, top)
            x = where(below(q, 1), x, top if job.function == PPF else at.loc)
            x = where(above(q, 0), x, at.loc if job.function == PPF else top)
            x = where(at.valid & at_most(splat(0), q) & at_most(q, splat(1)), x, splat(NAN))
        write(rows, j, x)


cdef void tail_indices(
    const Job* job, const Law* laws, const Placement* places, const Rows* rows, int count
) noexcept nogil:
    cdef const Placement* at
    cdef vec index
    cdef int j
    for j in range(count):
        at = &places[j * job.step]
        index = blocks().tail_index(
            &job.family, &laws[j * job.step], at, job.function == UPPER_INDEX
        )
        write(rows, j, where(at.valid, index, splat(NAN)))


cdef void place_rows(
    const Job* job, Py_ssize_t row, Py_ssize_t stop, Law* law, Placement* at
) noexcept nogil:
    cdef vec given[MOST_PARAMETERS]
    cdef int i
    for i in range(job.family.shapes + 2):
        if job.varies[i]:
            given[i] = load_some(job.parameters[i] + row, stop - row)
        else:
            given[i] = splat(job.scalars[i])
    blocks().place(&job.family, given, law, at)


cdef void run(
    const Job* job, const double* x, double* out, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef Law laws[BLOCK]
    cdef Placement places[BLOCK]
    cdef vec padded[BLOCK]
    cdef Rows rows
    cdef bint ragged
    cdef int j, count
    if not job.step:
        place_rows(job, start, stop, laws, places)
    while start < stop:
        count = vectors_for(stop - start)
        ragged = stop - start < count * LANES
        rows = Rows(<double*>padded, <double*>padded) if ragged else Rows(x + start, out + start)
        for j in range(count if ragged else 0):
            padded[j] = load_some(x + start + j * LANES, stop - start - j * LANES)
        for j in range(count * job.step):
            place_rows(job, start + j * LANES, stop, &laws[j], &places[j])
        if job.function == PPF or job.function == ISF:
            backward(job, laws, places, &rows, count)
        elif job.function == LOWER_INDEX or job.function == UPPER_INDEX:
            tail_indices(job, laws, places, &rows, count)
        else:
            forward(job, laws, places, &rows, count)
        for j in range(count if ragged else 0):
            store_some(out + start + j * LANES, padded[j], stop - start - j * LANES)
        start += BLOCK * LANES


cdef double at_one_point(
    int function, const Family* family, const double* parameters, double x
) noexcept nogil:
    cdef Job job
    cdef int i
    job.function, job.family, job.step = <Function>function, family[0], 0
    for i in range(family.shapes + 2):
        job.varies[i], job.scalars[i] = False, parameters[i]
    run(&job, &x, &x, 0, 1)
    return x


cdef Scalar exported = at_one_point
scalar = PyCapsule_New(<void*>exported, "invweib.scalar", NULL)


cdef int describe(
    Job* job, int function, cnp.ndarray family, tuple parameters, Py_ssize_t size
) except -1:
    cdef int i
    read_family(family, &job.family)
    if len(parameters) != job.family.shapes + 2:
        raise ValueError("a kernel needs every shape, loc and scale")
    job.function, job.step = <Function>function, 0
    for i in range(len(parameters)):
        job.varies[i] = isinstance(parameters[i], cnp.ndarray)
        if job.varies[i]:
            job.step = 1
            job.parameters[i] = doubles(parameters[i], size)
        else:
            job.scalars[i] = parameters[i]
    return 0


def evaluate(
    int function, cnp.ndarray family, tuple parameters, cnp.ndarray x, cnp.ndarray out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Fill out[start:stop]. The shapes, loc and scale are each a number or an array like x."""
    cdef Job job
    cdef Py_ssize_t size = cnp.PyArray_SIZE(out)
    cdef const double* source = doubles(x, size)
    cdef double* target = doubles(out, size)
    describe(&job, function, family, parameters, size)
    with nogil:
        run(&job, source, target, max(start, 0), min(stop, size))


def evaluate_rows(
    int function, cnp.ndarray family, tuple parameters, cnp.ndarray x, cnp.ndarray out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Fill some rows of a table. A parameter is a number, or has a value for each row."""
    cdef Job job
    cdef Py_ssize_t row, rows, width
    rows, width = (<object>out).shape
    cdef const double* source = doubles(x, rows * width)
    cdef double* target = doubles(out, rows * width)
    describe(&job, function, family, parameters, rows)
    cdef Job one = job
    cdef int i
    one.step = 0
    with nogil:
        for row in range(max(start, 0), min(stop, rows)):
            for i in range(job.family.shapes + 2):
                if job.varies[i]:
                    one.varies[i] = False
                    one.scalars[i] = job.parameters[i][row]
            run(&one, source, target, row * width, (row + 1) * width)


def evaluate_one(int function, cnp.ndarray family, tuple parameters, double x):
    """The function at one point, for parameters that are numbers."""
    cdef Job job
    describe(&job, function, family, parameters, 1)
    run(&job, &x, &x, 0, 1)
    return x


def primitive(str name, cnp.ndarray x, cnp.ndarray out):
    """Apply a function of simd.h or normal.h, so that its error and cost can be measured."""
    cdef Py_ssize_t row, size = cnp.PyArray_SIZE(out)
    cdef const double* source = doubles(x, size)
    cdef double* target = doubles(out, size)
    cdef int which = ("exp", "log", "log1p", "decay", "complement", "mills", "probit").index(name)
    cdef vec value, complement
    row = 0
    while row < size:
        value = load_some(source + row, size - row)
        if which == 0:
            value = vexp(value)
        elif which == 1:
            value = vlog(value)
        elif which == 2:
            value = vlog1p(value)
        elif which == 3:
            value = vexp_minus(value, &complement)
        elif which == 4:
            vexp_minus(value, &value)
        elif which == 5:
            value = mills_ratio(value)
        else:
            value = normal_tail_point(value)
        store_some(target + row, value, size - row)
        row += LANES
