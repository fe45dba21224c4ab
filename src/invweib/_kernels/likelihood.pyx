"""Sums over rows of data, with their gradient and Hessian, in one pass."""

cimport exponent as exponents
cimport form as forms
cimport numpy as cnp
from arrays cimport doubles
from chain cimport accumulate, join
from columns cimport (
    INTERVAL,
    SQUARES,
    SUMS,
    Column,
    Table,
    Vectorised,
    read_column,
    some_rows,
)
from cpython.pycapsule cimport PyCapsule_New
from jet cimport PAIRS, Jet, add, compose, constant, jet_exp, jet_log, minus, pick, plus
from law cimport (
    CDF,
    DENSITY,
    EXPONENTIATED,
    MARSHALL_OLKIN,
    PLAIN,
    POWER,
    SF,
    SLOTS,
    TRUNCATED,
    TWO_TERM,
    Exponent,
    Form,
    Law,
    Part,
    Point,
    Term,
)
from libc.math cimport INFINITY, log
from placement cimport log_ratio
from simd cimport (
    BLOCK,
    LANES,
    above,
    any_lane,
    at_most,
    below,
    first_lanes,
    lane_sum,
    less,
    load_some,
    mask,
    rarely,
    splat,
    store_some,
    vdecay,
    vec,
    vectors_for,
    vlog,
    vlog1p,
    vlog_near_one,
    vmax,
    vmin,
    where,
)

cnp.import_array()


# One block of rows on its way through the stages.
cdef struct Block:
    Exponent exponent
    Form form
    Law law
    int order
    int count
    vec t[BLOCK]
    vec weight[BLOCK]
    Point points[BLOCK]
    Term terms[BLOCK]


cdef inline void fill_terms(Block* b, Form form, Part part) noexcept nogil:
    cdef int j
    if b.order == 0:
        for j in range(b.count):
            b.terms[j].value = forms.term(form, part, &b.law, &b.points[j]).value
    else:
        for j in range(b.count):
            b.terms[j] = forms.term(form, part, &b.law, &b.points[j])


cdef inline void fill_terms_of(Block* b, Form form, Part part) noexcept nogil:
    if part == DENSITY:
        fill_terms(b, form, DENSITY)
    elif part == CDF:
        fill_terms(b, form, CDF)
    else:
        fill_terms(b, form, SF)


cdef void prepare(Block* b, Part part) noexcept nogil:
    """Run the exponent and the form over the block's t."""
    cdef int j
    cdef mask beyond
    exponents.points(b.exponent, &b.law, 0, b.t, b.points, b.count)
    if b.form == PLAIN:
        fill_terms_of(b, PLAIN, part)
    elif b.form == MARSHALL_OLKIN:
        fill_terms_of(b, MARSHALL_OLKIN, part)
    else:
        fill_terms_of(b, EXPONENTIATED, part)
    if b.exponent == TRUNCATED and part == CDF:
        # Past the bound the cdf is 1 and no longer moves with the bound.
        for j in range(b.count):
            beyond = less(b.law.extra, b.t[j])
            b.points[j].pieces[0] = where(beyond, splat(0), b.points[j].pieces[0])


cdef inline void add_rows(
    const Block* b, Exponent exponent, Part part, int order, Jet* total
) noexcept nogil:
    cdef Jet subtotal = constant(splat(0))
    cdef int j
    for j in range(b.count):
        accumulate(
            exponent, order, &subtotal, b.weight[j],
            join(exponent, part, &b.law, b.t[j], &b.points[j], &b.terms[j]),
        )
    accumulate(exponent, order, total, splat(1), subtotal)


cdef inline void add_rows_of(
    const Block* b, Exponent exponent, Part part, Jet* total
) noexcept nogil:
    if b.order == 0:
        add_rows(b, exponent, part, 0, total)
    elif b.order == 1:
        add_rows(b, exponent, part, 1, total)
    elif part == DENSITY:
        add_rows(b, exponent, DENSITY, 2, total)
    else:
        add_rows(b, exponent, SF, 2, total)


cdef void add_plain_rows(Block* b, Part part, Jet* total) noexcept nogil:
    """Exact, left-censored or right-censored rows."""
    prepare(b, part)
    if b.exponent == POWER:
        add_rows_of(b, POWER, part, total)
    elif b.exponent == TRUNCATED:
        add_rows_of(b, TRUNCATED, part, total)
    else:
        add_rows_of(b, TWO_TERM, part, total)


cdef void row_jets(Block* b, Part part, const vec* t, Jet* out) noexcept nogil:
    cdef int j
    for j in range(b.count):
        b.t[j] = t[j]
    prepare(b, part)
    for j in range(b.count):
        if b.order == 0:
            out[j] = constant(
                join(POWER, part, &b.law, t[j], &b.points[j], &b.terms[j]).value
            )
        else:
            out[j] = join(b.exponent, part, &b.law, t[j], &b.points[j], &b.terms[j])


cdef Jet log_difference(const Jet* larger, const Jet* smaller) noexcept nogil:
    """log(e^larger - e^smaller)."""
    cdef Jet gap = minus(larger[0], smaller[0])
    cdef vec rest
    cdef vec ratio = vdecay(vmax(splat(0), gap.value), &rest)
    cdef vec first = ratio / rest
    gap = compose(gap, vlog_near_one(rest, -ratio), first, -first * (1.0 + first))
    return pick(above(ratio, 0), plus(larger[0], gap), larger[0])


# Four-point Gauss-Legendre on (0, 1).
cdef double[4] GAUSS_NODES = [
    0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970263,
]
cdef double[4] GAUSS_WEIGHTS = [
    0.17392742256872692, 0.3260725774312731, 0.3260725774312731, 0.17392742256872692,
]


cdef void integrate_density(Block* b, const vec* lower, const vec* width, Jet* out) noexcept nogil:
    """The log-probability of intervals so narrow that a difference of tails would cancel."""
    cdef vec t[BLOCK]
    cdef Jet first[BLOCK]
    cdef Jet density[BLOCK]
    cdef int node, j
    for node in range(4):
        for j in range(b.count):
            t[j] = lower[j] + GAUSS_NODES[node] * width[j]
        row_jets(b, DENSITY, t, density)
        for j in range(b.count):
            density[j].value += t[j]
            if node == 0:
                first[j] = density[j]
                out[j] = constant(splat(GAUSS_WEIGHTS[0]))
            else:
                density[j] = jet_exp(minus(density[j], first[j]))
                out[j] = add(out[j], splat(GAUSS_WEIGHTS[node]), density[j])
    for j in range(b.count):
        out[j] = plus(first[j], jet_log(out[j]))
        out[j].value += vlog(width[j])


cdef void add_intervals(Block* b, const vec* width, Jet* total) noexcept nogil:
    cdef vec lower[BLOCK]
    cdef vec upper[BLOCK]
    cdef Jet at_lower[BLOCK]
    cdef Jet at_upper[BLOCK]
    cdef Jet rows[BLOCK]
    cdef mask faint[BLOCK]
    cdef mask narrow[BLOCK]
    cdef bint any_faint = False, any_narrow = False
    cdef vec steepest = vmax(splat(1), b.law.shape) if b.exponent == TWO_TERM else b.law.shape
    cdef vec gap
    cdef int j
    for j in range(b.count):
        lower[j] = b.t[j]
        upper[j] = b.t[j] + width[j]
    row_jets(b, SF, lower, at_lower)
    row_jets(b, SF, upper, at_upper)
    for j in range(b.count):
        rows[j] = log_difference(&at_lower[j], &at_upper[j])
        gap = at_lower[j].value - at_upper[j].value
        narrow[j] = at_most(gap, 0.05 * vmin(splat(1), -at_upper[j].value))
        narrow[j] &= below(width[j] * steepest, 0.15)
        faint[j] = above(at_upper[j].value, -1e-100)
        any_faint |= any_lane(faint[j])
        any_narrow |= any_lane(narrow[j])
    if rarely(any_faint):  # So far to the left that only the cdf's log holds the probability.
        row_jets(b, CDF, lower, at_lower)
        row_jets(b, CDF, upper, at_upper)
        for j in range(b.count):
            rows[j] = pick(faint[j], log_difference(&at_upper[j], &at_lower[j]), rows[j])
            narrow[j] &= ~faint[j] | below(at_upper[j].value - at_lower[j].value, 0.1)
    if any_narrow:
        integrate_density(b, lower, width, at_lower)
    for j in range(b.count):
        if any_narrow:
            rows[j] = pick(narrow[j], at_lower[j], rows[j])
        total[0] = add(total[0], b.weight[j], rows[j])


cdef void add_squares(Block* b, const vec* target, Jet* total) noexcept nogil:
    """Minus the squared distance of the cdf from a target."""
    cdef Jet rows[BLOCK]
    cdef Jet cdf
    cdef vec miss
    cdef int j
    row_jets(b, CDF, b.t, rows)
    for j in range(b.count):
        cdf = pick(above(rows[j].value, -700), jet_exp(rows[j]), constant(splat(0)))
        miss = cdf.value - target[j]
        total[0] = add(total[0], -b.weight[j], compose(cdf, miss * miss, 2.0 * miss, splat(2)))


cdef void add_column(Block* b, const Column* column, Jet* total) noexcept nogil:
    cdef vec second[BLOCK]
    cdef Py_ssize_t row, start = 0
    cdef int j
    while start < column.size:
        b.count = vectors_for(column.size - start)
        for j in range(b.count):
            row = start + j * LANES
            b.t[j] = load_some(column.first + row, column.size - row)
            b.weight[j] = splat(column.sign)
            if column.weights != NULL:
                b.weight[j] *= load_some(column.weights + row, column.size - row)
            if column.second != NULL:
                second[j] = load_some(column.second + row, column.size - row)
        j = b.count - 1
        b.weight[j] = where(first_lanes(column.size - start - j * LANES), b.weight[j], splat(0))
        if column.kind == INTERVAL:
            add_intervals(b, second, total)
        elif column.kind == SQUARES:
            add_squares(b, second, total)
        else:
            add_plain_rows(b, <Part>column.kind, total)
        start += BLOCK * LANES


cdef void total(const Table* table, const double* law, int order, double* sums) noexcept nogil:
    """The caller sees to it that no exact row lies past a bound."""
    cdef Block b
    cdef Jet jet = constant(splat(0))
    cdef int i
    b.exponent, b.form, b.order = table.exponent, table.form, order
    b.law = Law(
        splat(law[0]), splat(law[1]), splat(log(law[1])),
        splat(law[2]), splat(law[3]), splat(log(law[3])),
    )
    for i in range(table.count):
        add_column(&b, &table.columns[i], &jet)
    sums[0] = lane_sum(jet.value)
    if not sums[0] < INFINITY:  # A row of probability 0 met a weight of 0, or its own window.
        sums[0] = -INFINITY
    for i in range(SLOTS):
        sums[1 + i] = lane_sum(jet.d[i])
    for i in range(PAIRS):
        sums[1 + SLOTS + i] = lane_sum(jet.dd[i])


cdef void take_logs(Column* column, double unit, double* first, double* second) noexcept nogil:
    """Write the column in t to the given space, and point the column there."""
    cdef vec inverse_unit = splat(1 / unit), log_unit = splat(log(unit))
    cdef vec x, upper, growth
    cdef Py_ssize_t left, row = 0
    while row < column.size:
        left = column.size - row
        x = load_some(column.first + row, left)
        if column.kind == INTERVAL:
            upper = load_some(column.second + row, left)
            growth = (upper - x) / x
            if rarely(any_lane(above(growth, 1e300))):
                growth = where(above(growth, 1e300), vlog(upper) - vlog(x), vlog1p(growth))
            else:
                growth = vlog1p(growth)
            store_some(second + row, growth, left)
        store_some(first + row, log_ratio(x, inverse_unit, log_unit), left)
        row += LANES
    column.first = first
    if column.kind == INTERVAL:
        column.second = second


cdef void total_in_x(
    Table* table, double unit, const double* law, int order, double* sums
) noexcept nogil:
    """Sum the table's one column, taking its logs a piece at a time on the stack."""
    cdef double logs[2][2048]
    cdef double part[SUMS]
    cdef Column whole = table.columns[0]
    cdef Py_ssize_t start
    cdef int i
    for i in range(SUMS):
        sums[i] = 0
    for start in range(0, whole.size, 2048):
        table.columns[0] = some_rows(whole, start, min(start + 2048, whole.size))
        take_logs(&table.columns[0], unit, logs[0], logs[1])
        total(table, law, order, part)
        for i in range(SUMS):
            sums[i] += part[i]


cdef Vectorised functions = Vectorised(total, take_logs)
vectorised = PyCapsule_New(&functions, "invweib.vectorised", NULL)


def write_logs(column, double unit, cnp.ndarray first, cnp.ndarray second):
    """Write the column in t = log(x / unit); `second` takes the widths of intervals."""
    cdef Column view = read_column(column)
    cdef double* t = doubles(first, view.size)
    cdef double* width = doubles(second, view.size) if view.kind == INTERVAL else NULL
    with nogil:
        take_logs(&view, unit, t, width)


def column_sums(
    int exponent, int form, column, cnp.ndarray law, int order, Py_ssize_t start, Py_ssize_t stop,
    double unit=0,
):
    """Sum some rows of a column: the value, and relative derivatives up to `order`.

    Given a `unit`, the column is still in x.
    """
    cdef cnp.npy_intp length = SUMS
    cdef cnp.ndarray sums = cnp.PyArray_EMPTY(1, &length, cnp.NPY_DOUBLE, 0)
    cdef const double* parameters = doubles(law, SLOTS)
    cdef double* out = doubles(sums, SUMS)
    cdef Column whole = read_column(column)
    cdef Table table
    table.exponent, table.form, table.count = <Exponent>exponent, <Form>form, 1
    table.columns[0] = some_rows(whole, max(start, 0), min(stop, whole.size))
    with nogil:
        if unit:
            total_in_x(&table, unit, parameters, order, out)
        else:
            total(&table, parameters, order, out)
    return sums
