"""Parameters for tests that run over every model."""

import numpy as np
from hypothesis import strategies as st

import invweib as iw

WITH_SCALE = ["invweibull", "weibull_min", "fisk", "lognorm", "expon"]  # fitted for `scale` too
BOUNDED = ["rtfiw", "mortfiw"]  # The last parameter is the end of the support.
SIGNED = ["teir", "tpl"]  # The last parameter, lam, runs from -1 to 1.
POWER_BELOW = [
    "ik",
    "gik",
    "moeik",
    "lw",
    "tpl",
    "weibull_min",
    "fisk",
    "expon",
]  # The cdf, near 0.
EXPONENTIAL_ABOVE = ["tpl", "weibull_min", "expon"]  # -log sf grows as a power of x.

# Ordinary parameters, with four moments wherever the model can have them.
TYPICAL = {
    "inverse_weibull": (1.7, 5.5),
    "frechet": (5.5,),
    "inverse_rayleigh": (1.7,),
    "inverse_exponential": (0.8,),
    "giw": (1.3, 5.5, 0.7),
    "moeiw": (0.6, 5.5, 2.3),
    "mogiw": (1.3, 5.5, 0.7, 0.4),
    "mofr": (2.3, 5.5, 0.8),
    "invweibull": (10.58,),
    "rtfiw": (1.4, 1.1, 4.75),
    "mortfiw": (0.5, 2.2, 6.0, 4.75),
    "ngiw": (1.0, 2.5, 2.0, 6.0),
    "ngir": (1.0, 2.0, 6.0),
    "miw": (0.7, 3.5, 2.0),
    "mir": (0.7, 2.0),
    "mie": (0.7, 0.4),
    "exponentiated_frechet": (2.5, 2.0, 3.0),
    "gir": (2.0, 3.5),
    "gie": (2.0, 6.0),
    "ik": (5.5, 3.0),
    "gik": (2.5, 1.5, 2.2),
    "moeik": (5.5, 2.0, 6.0),
    "teir": (1.0, 1.7, -0.4),
    "lw": (5.5, 0.4, 1.0),
    "tpl": (1.4, 0.7, 0.5),
    "weibull_min": (1.7,),
    "fisk": (5.5,),
    "lognorm": (0.45,),
    "expon": (),
}

# name: (scale s, shape k, tilt t, ratio r) -> parameters
_SCALED = {
    "inverse_weibull": lambda s, k, t, r: (s**k, k),
    "frechet": lambda s, k, t, r: (k,),
    "inverse_rayleigh": lambda s, k, t, r: (s**2,),
    "inverse_exponential": lambda s, k, t, r: (s,),
    "giw": lambda s, k, t, r: (s, k, r),
    "moeiw": lambda s, k, t, r: (s**k, k, t),
    "mogiw": lambda s, k, t, r: (s, k, r, t),
    "mofr": lambda s, k, t, r: (t, k, s),
    "invweibull": lambda s, k, t, r: (k,),
    "rtfiw": lambda s, k, t, r: (s**k, k, s * r ** (1 / max(k, 1))),
    "mortfiw": lambda s, k, t, r: (s**k, k, t, s * r ** (1 / max(k, 1))),
    "ngiw": lambda s, k, t, r: (s * r, k, s**k, t),
    "ngir": lambda s, k, t, r: (s * r, s**2, t),
    "miw": lambda s, k, t, r: (s * r, k, s**k),
    "mir": lambda s, k, t, r: (s * r, s**2),
    "mie": lambda s, k, t, r: (s * r, s),
    "exponentiated_frechet": lambda s, k, t, r: (k, s**k, t),
    "gir": lambda s, k, t, r: (s**2, t),
    "gie": lambda s, k, t, r: (s, t),
    "weibull_min": lambda s, k, t, r: (k,),
    "fisk": lambda s, k, t, r: (k,),
    "lognorm": lambda s, k, t, r: (1 / k,),
    "expon": lambda s, k, t, r: (),
}
_RANGES = [(1e-3, 1e3), (0.2, 40), (1e-3, 1e4), (0.02, 50)]
# The rivals have no common scale and shape. The logs of their parameters lie this near 0.
_RIVAL_REACH = np.array([2.5, 8, 2.5])


def scaled(name, scale, shape, tilt, ratio):
    return _SCALED[name](scale, shape, tilt, ratio)


def with_scale(name, shapes, scale=1.0):
    """The parameters that a fit reports: the shapes, and for some models the scale."""
    return (*shapes, scale) if name in WITH_SCALE else tuple(shapes)


def frozen(name, params, loc=0.0):
    """The distribution at the parameters that a fit reports."""
    model = iw.models[name]
    return model(*params[: model.numargs], loc, *params[model.numargs :])


def with_edges(name):
    """The typical parameters, and the same with a signed lam on each of its edges."""
    params = TYPICAL[name]
    return [params, (*params[:-1], -1.0), (*params[:-1], 1.0)] if name in SIGNED else [params]


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda value: float(np.exp(value)))


def parameters(name):
    """A Hypothesis strategy over the whole range for which accuracy is promised."""
    if name in _SCALED:
        return st.builds(_SCALED[name], *(log_uniform(*limits) for limits in _RANGES))
    each = [log_uniform(np.exp(-reach), np.exp(reach)) for reach in _RIVAL_REACH]
    if name in SIGNED:
        each[2] = st.floats(-1, 1)
    return st.tuples(*each[: len(TYPICAL[name])])


def random_parameters(name, rng):
    if name in _SCALED:
        return scaled(name, *(float(np.exp(rng.uniform(*np.log(limits)))) for limits in _RANGES))
    params = np.exp(rng.uniform(-1, 1, 3) * _RIVAL_REACH).tolist()
    if name in SIGNED:
        params[2] = float(rng.choice([-1, 1, *rng.uniform(-1, 1, 2)]))
    return tuple(params[: len(TYPICAL[name])])
