"""The distribution functions and their inverses, point by point."""

cimport exponent as exponents
cimport form as forms
cimport numpy as cnp
from arrays cimport doubles
from law cimport (
    CDF,
    DENSITY,
    EXPONENTIATED,
    MARSHALL_OLKIN,
    PLAIN,
    SF,
    TRUNCATED,
    Exponent,
    Form,
    Law,
    Point,
)
from libc.math cimport INFINITY, NAN
from placement cimport ROLES, Placement, place, t_of, x_of
from simd cimport (
    BLOCK,
    LANES,
    above,
    any_lane,
    at_most,
    below,
    between,
    equal,
    load_some,
    look_ahead,
    mask,
    rarely,
    splat,
    store_some,
    vdecay,
    vec,
    vectors_for,
    vexp,
    vlog,
    vlog1p,
    where,
)

cnp.import_array()

# codes.Function holds the same numbers.
cdef enum Function:
    LOGPDF
    PDF
    LOGCDF
    PLAIN_CDF
    LOGSF
    PLAIN_SF
    CUMULATIVE_HAZARD
    HAZARD
    REVERSED_HAZARD
    PPF
    ISF


cdef struct Job:
    Function function
    Exponent exponent
    Form form
    int step  # 1 if any parameter is an array
    const double* parameters[ROLES]
    bint varies[ROLES]


# Where a block starts. Rows are read and written inside the loops that compute, which hides
# the wait for memory.
cdef struct Rows:
    const double* x
    double* out
    Py_ssize_t left


cdef inline vec read(const Rows* rows, int j) noexcept nogil:
    look_ahead(rows.out + j * LANES)
    return load_some(rows.x + j * LANES, rows.left - j * LANES)


cdef inline void write(const Rows* rows, int j, vec value) noexcept nogil:
    store_some(rows.out + j * LANES, value, rows.left - j * LANES)


cdef inline void form_logs(
    Form form, Function function, const Law* laws, int step, const Point* p, vec* out, int count
) noexcept nogil:
    """The log of the function; densities and hazards are per unit of t."""
    cdef int j
    if function <= PDF:
        for j in range(count):
            out[j] = forms.term(form, DENSITY, &laws[j * step], &p[j]).value + p[j].log_rate
    elif function <= PLAIN_CDF:
        for j in range(count):
            out[j] = forms.term(form, CDF, &laws[j * step], &p[j]).value
    elif function <= CUMULATIVE_HAZARD:
        for j in range(count):
            out[j] = forms.term(form, SF, &laws[j * step], &p[j]).value
    elif function == HAZARD:
        for j in range(count):
            out[j] = forms.log_hazard(form, &laws[j * step], &p[j]) + p[j].log_rate
    else:
        for j in range(count):
            out[j] = forms.log_reversed_hazard(form, &laws[j * step], &p[j]) + p[j].log_rate


cdef vec off_support(const Job* job, const Placement* at, vec x, vec t, vec value) noexcept nogil:
    """Replace the logs of points outside the support, at its ends, or not valid."""
    cdef double left = -INFINITY, right = -INFINITY
    cdef mask beyond = equal(t, splat(INFINITY))
    if job.exponent == TRUNCATED:
        beyond = above(t, 0)
    if LOGCDF <= job.function <= PLAIN_CDF:
        right = 0
    elif LOGSF <= job.function <= CUMULATIVE_HAZARD:
        left = 0
    elif job.function == HAZARD and job.exponent == TRUNCATED:
        right = INFINITY
    value = where(at_most(x, at.loc), splat(left), where(beyond, splat(right), value))
    return where(at.valid & at_most(x - at.loc, splat(INFINITY)), value, splat(NAN))


cdef void forward(
    const Job* job, const Law* laws, const Placement* places, const Rows* rows, int count
) noexcept nogil:
    cdef vec values[BLOCK]
    cdef vec t[BLOCK]
    cdef vec logs[BLOCK]
    cdef Point p[BLOCK]
    cdef const Placement* at
    cdef Function function = job.function
    cdef int j, step = job.step
    cdef double top = 5e-324 if job.exponent == TRUNCATED else INFINITY
    cdef bint per_x = function <= PDF or function >= HAZARD
    for j in range(count):
        values[j] = read(rows, j)
        t[j] = t_of(job.exponent, &places[j * step], values[j])
    exponents.points(job.exponent, laws, step, t, p, count)
    if job.form == PLAIN:
        form_logs(PLAIN, function, laws, step, p, logs, count)
    elif job.form == MARSHALL_OLKIN:
        form_logs(MARSHALL_OLKIN, function, laws, step, p, logs, count)
    else:
        form_logs(EXPONENTIATED, function, laws, step, p, logs, count)
    for j in range(count):
        at = &places[j * step]
        if per_x:
            logs[j] -= t[j] + at.log_unit
        if rarely(any_lane(~(at.valid & between(t[j], -INFINITY, top)))):
            logs[j] = off_support(job, at, values[j], t[j], logs[j])
        if function == LOGPDF or function == LOGCDF or function == LOGSF:
            write(rows, j, logs[j] + 0.0)
        elif function == CUMULATIVE_HAZARD:
            write(rows, j, 0.0 - logs[j])
        else:
            write(rows, j, vexp(logs[j]))


cdef void backward(
    const Job* job, const Law* laws, const Placement* places, const Rows* rows, int count
) noexcept nogil:
    cdef vec values[BLOCK]
    cdef vec t[BLOCK]
    cdef vec q, x, top, cdf, sf
    cdef const Placement* at
    cdef int j, step = job.step
    for j in range(count):
        values[j] = read(rows, j)
        q = where(between(values[j], 0, 1), values[j], splat(0.5))
        cdf = q if job.function == PPF else 1.0 - q
        sf = 1.0 - q if job.function == PPF else q
        t[j] = forms.log_z_at(job.form, &laws[j * step], cdf, sf)
    exponents.invert(job.exponent, laws, step, t, count)
    for j in range(count):
        at = &places[j * step]
        q = values[j]
        x = x_of(at, t[j])
        if rarely(any_lane(~(at.valid & between(q, 0, 1)))):
            top = at.base * at.scale + at.loc if job.exponent == TRUNCATED else splat(INFINITY)
            x = where(below(q, 1), x, top if job.function == PPF else at.loc)
            x = where(above(q, 0), x, at.loc if job.function == PPF else top)
            x = where(at.valid & at_most(splat(0), q) & at_most(q, splat(1)), x, splat(NAN))
        write(rows, j, x)


cdef void place_rows(
    const Job* job, Py_ssize_t row, Py_ssize_t stop, Law* law, Placement* at
) noexcept nogil:
    cdef vec given[ROLES]
    cdef int role
    for role in range(ROLES):
        if job.varies[role]:
            given[role] = load_some(job.parameters[role] + row, stop - row)
        else:
            given[role] = splat(job.parameters[role][0])
    place(job.exponent, given, law, at)


cdef void run(
    const Job* job, const double* x, double* out, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    cdef Law laws[BLOCK]
    cdef Placement places[BLOCK]
    cdef Rows rows
    cdef int j, count
    if not job.step:
        place_rows(job, start, stop, laws, places)
    while start < stop:
        count = vectors_for(stop - start)
        rows = Rows(x + start, out + start, stop - start)
        for j in range(count * job.step):
            place_rows(job, start + j * LANES, stop, &laws[j], &places[j])
        if job.function >= PPF:
            backward(job, laws, places, &rows, count)
        else:
            forward(job, laws, places, &rows, count)
        start += BLOCK * LANES


cdef int describe(
    Job* job, int function, int exponent, int form, tuple parameters, double* scalars,
    Py_ssize_t size,
) except -1:
    cdef int role
    if len(parameters) != ROLES:
        raise ValueError("a kernel needs a value for every role")
    job.function, job.exponent, job.form = <Function>function, <Exponent>exponent, <Form>form
    job.step = 0
    for role in range(ROLES):
        job.varies[role] = isinstance(parameters[role], cnp.ndarray)
        if job.varies[role]:
            job.step = 1
            job.parameters[role] = doubles(parameters[role], size)
        else:
            scalars[role] = parameters[role]
            job.parameters[role] = &scalars[role]
    return 0


def evaluate(
    int function, int exponent, int form, tuple parameters, cnp.ndarray x, cnp.ndarray out,
    Py_ssize_t start, Py_ssize_t stop,
):
    """Fill out[start:stop]. Parameters come by role, each a number or an array like x."""
    cdef Job job
    cdef double scalars[ROLES]
    cdef Py_ssize_t size = cnp.PyArray_SIZE(out)
    cdef const double* source = doubles(x, size)
    cdef double* target = doubles(out, size)
    describe(&job, function, exponent, form, parameters, scalars, size)
    with nogil:
        run(&job, source, target, max(start, 0), min(stop, size))


def evaluate_one(int function, int exponent, int form, tuple parameters, double x):
    """The function at one point, for parameters that are numbers."""
    cdef Job job
    cdef double scalars[ROLES]
    describe(&job, function, exponent, form, parameters, scalars, 1)
    run(&job, &x, &x, 0, 1)
    return x


def primitive(str name, cnp.ndarray x, cnp.ndarray out):
    """Apply a function of simd.h, so that its error and cost can be measured."""
    cdef Py_ssize_t row, size = cnp.PyArray_SIZE(out)
    cdef const double* source = doubles(x, size)
    cdef double* target = doubles(out, size)
    cdef int which = ("exp", "log", "log1p", "decay", "complement").index(name)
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
        else:
            value = vdecay(value, &complement)
            value = value if which == 3 else complement
        store_some(target + row, value, size - row)
        row += LANES
