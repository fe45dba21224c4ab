# e^-z and 1 - e^-z, from which every form is made, with their logs kept exact in both tails.

from law cimport Point, Term
from simd cimport above, below, mask, splat, vdecay, vec, vlog, vlog_near_one, vmin, where


cdef struct Decay:
    vec e  # e^-z
    vec m  # 1 - e^-z
    vec log_m
    vec log_size_over_m
    vec size  # capped, so that it gives 0 when multiplied by an e that underflowed
    vec ratio  # size / (e^z - 1)


cdef inline Decay decay(const Point* p) noexcept nogil:
    cdef Decay d
    cdef mask tiny = below(p.z, 1e-17)
    cdef vec log_part
    d.e = vdecay(p.z, &d.m)
    log_part = vlog_near_one(where(tiny, p.share, d.m), where(tiny, p.share - 1.0, -d.e))
    d.log_m = where(tiny, p.log_size + log_part, log_part)
    d.log_size_over_m = where(tiny, splat(0), p.log_size) - log_part
    d.size = vmin(splat(1e300), p.size)
    d.ratio = where(tiny, splat(1), d.size * d.e) / where(tiny, p.share, d.m)
    return d


cdef inline Point bare_point(vec z, vec log_z) noexcept nogil:
    """A point that is its own yardstick."""
    cdef Point p
    p.z = p.size = z
    p.log_size = log_z
    p.share = splat(1)
    p.log_rate = p.pieces[0] = p.pieces[1] = splat(0)
    return p


cdef inline Term untilted(vec value, vec dz, vec curve) noexcept nogil:
    return Term(value, dz, curve, splat(0), splat(0), splat(0))


cdef inline Term log_m(const Decay* d) noexcept nogil:
    """g = log(1 - e^-z)."""
    return untilted(d.log_m, d.ratio, d.ratio * (1.0 - d.ratio - d.size))


cdef inline Term mirror(const Point* p, const Decay* d) noexcept nogil:
    """g = log h, where e^-h + e^-z = 1."""
    cdef mask far = above(p.z, 40)
    cdef vec dz = where(far, -p.size, d.ratio / d.log_m)
    return untilted(
        where(far, -p.z, vlog(-d.log_m)),
        dz,
        where(far, dz, dz * ((1.0 - d.ratio) - (d.size + dz))),
    )
