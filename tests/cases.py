"""Parameters for tests that run over every compiled model."""

import numpy as np
from hypothesis import strategies as st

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
}
_RANGES = [(1e-3, 1e3), (0.2, 40), (1e-3, 1e4), (0.02, 50)]


def scaled(name, scale, shape, tilt, ratio):
    return _SCALED[name](scale, shape, tilt, ratio)


def log_uniform(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda value: float(np.exp(value)))


def parameters(name):
    """A Hypothesis strategy over the whole range for which accuracy is promised."""
    return st.builds(_SCALED[name], *(log_uniform(*limits) for limits in _RANGES))


def random_parameters(name, rng):
    return scaled(name, *(float(np.exp(rng.uniform(*np.log(limits)))) for limits in _RANGES))
