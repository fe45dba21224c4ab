# The distribution functions of the papers' models and of `invweibull`, for other compiled code.
#
# Each takes one point, then the model's parameters in their usual order, and gives nan if those are
# invalid. None needs the GIL or raises. The build writes the functions from these declarations.

cpdef double inverse_weibull_pdf(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_logpdf(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_cdf(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_logcdf(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_sf(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_logsf(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_hazard(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_cumulative_hazard(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_reversed_hazard(double x, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_ppf(double q, double alpha, double beta) noexcept nogil
cpdef double inverse_weibull_isf(double q, double alpha, double beta) noexcept nogil

cpdef double moeiw_pdf(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_logpdf(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_cdf(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_logcdf(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_sf(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_logsf(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_hazard(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_cumulative_hazard(
    double x, double alpha, double beta, double theta
) noexcept nogil
cpdef double moeiw_reversed_hazard(double x, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_ppf(double q, double alpha, double beta, double theta) noexcept nogil
cpdef double moeiw_isf(double q, double alpha, double beta, double theta) noexcept nogil

cpdef double mogiw_pdf(double x, double alpha, double beta, double lam, double theta) noexcept nogil
cpdef double mogiw_logpdf(
    double x, double alpha, double beta, double lam, double theta
) noexcept nogil
cpdef double mogiw_cdf(double x, double alpha, double beta, double lam, double theta) noexcept nogil
cpdef double mogiw_logcdf(
    double x, double alpha, double beta, double lam, double theta
) noexcept nogil
cpdef double mogiw_sf(double x, double alpha, double beta, double lam, double theta) noexcept nogil
cpdef double mogiw_logsf(
    double x, double alpha, double beta, double lam, double theta
) noexcept nogil
cpdef double mogiw_hazard(
    double x, double alpha, double beta, double lam, double theta
) noexcept nogil
cpdef double mogiw_cumulative_hazard(
    double x, double alpha, double beta, double lam, double theta
) noexcept nogil
cpdef double mogiw_reversed_hazard(
    double x, double alpha, double beta, double lam, double theta
) noexcept nogil
cpdef double mogiw_ppf(double q, double alpha, double beta, double lam, double theta) noexcept nogil
cpdef double mogiw_isf(double q, double alpha, double beta, double lam, double theta) noexcept nogil

cpdef double rtfiw_pdf(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_logpdf(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_cdf(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_logcdf(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_sf(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_logsf(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_hazard(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_cumulative_hazard(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_reversed_hazard(double x, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_ppf(double q, double alpha, double beta, double b) noexcept nogil
cpdef double rtfiw_isf(double q, double alpha, double beta, double b) noexcept nogil

cpdef double mortfiw_pdf(double x, double alpha, double beta, double gamma, double b) noexcept nogil
cpdef double mortfiw_logpdf(
    double x, double alpha, double beta, double gamma, double b
) noexcept nogil
cpdef double mortfiw_cdf(double x, double alpha, double beta, double gamma, double b) noexcept nogil
cpdef double mortfiw_logcdf(
    double x, double alpha, double beta, double gamma, double b
) noexcept nogil
cpdef double mortfiw_sf(double x, double alpha, double beta, double gamma, double b) noexcept nogil
cpdef double mortfiw_logsf(
    double x, double alpha, double beta, double gamma, double b
) noexcept nogil
cpdef double mortfiw_hazard(
    double x, double alpha, double beta, double gamma, double b
) noexcept nogil
cpdef double mortfiw_cumulative_hazard(
    double x, double alpha, double beta, double gamma, double b
) noexcept nogil
cpdef double mortfiw_reversed_hazard(
    double x, double alpha, double beta, double gamma, double b
) noexcept nogil
cpdef double mortfiw_ppf(double q, double alpha, double beta, double gamma, double b) noexcept nogil
cpdef double mortfiw_isf(double q, double alpha, double beta, double gamma, double b) noexcept nogil

cpdef double ngiw_pdf(double x, double alpha, double eta, double theta, double beta) noexcept nogil
cpdef double ngiw_logpdf(
    double x, double alpha, double eta, double theta, double beta
) noexcept nogil
cpdef double ngiw_cdf(double x, double alpha, double eta, double theta, double beta) noexcept nogil
cpdef double ngiw_logcdf(
    double x, double alpha, double eta, double theta, double beta
) noexcept nogil
cpdef double ngiw_sf(double x, double alpha, double eta, double theta, double beta) noexcept nogil
cpdef double ngiw_logsf(
    double x, double alpha, double eta, double theta, double beta
) noexcept nogil
cpdef double ngiw_hazard(
    double x, double alpha, double eta, double theta, double beta
) noexcept nogil
cpdef double ngiw_cumulative_hazard(
    double x, double alpha, double eta, double theta, double beta
) noexcept nogil
cpdef double ngiw_reversed_hazard(
    double x, double alpha, double eta, double theta, double beta
) noexcept nogil
cpdef double ngiw_ppf(double q, double alpha, double eta, double theta, double beta) noexcept nogil
cpdef double ngiw_isf(double q, double alpha, double eta, double theta, double beta) noexcept nogil

cpdef double invweibull_pdf(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_logpdf(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_cdf(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_logcdf(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_sf(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_logsf(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_hazard(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_cumulative_hazard(
    double x, double c, double loc, double scale
) noexcept nogil
cpdef double invweibull_reversed_hazard(double x, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_ppf(double q, double c, double loc, double scale) noexcept nogil
cpdef double invweibull_isf(double q, double c, double loc, double scale) noexcept nogil
