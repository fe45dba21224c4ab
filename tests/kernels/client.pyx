"""What a user's extension would do."""

from invweib cimport cython_api
from invweib.cython_api cimport moeiw_logpdf


def loglik(list x, double alpha, double beta, double theta):
    cdef double point, total = 0
    for point in x:
        with nogil:
            total += moeiw_logpdf(point, alpha, beta, theta)
    return total


def median(double c, double loc, double scale):
    return cython_api.invweibull_ppf(0.5, c, loc, scale)
