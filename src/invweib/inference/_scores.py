"""Gradients of the log-density and the log-tails at single points."""

import numpy as np

from .._kernels.codes import Column, Kind
from .._kernels.prepared import Prepared
from .._types import Array
from ..distributions._base import Distribution
from ..distributions._catalogue import CATALOGUE
from ._likelihood import Likelihood
from ._stand_in import stand_in


def scores(model: Distribution, params: Array, kind: Kind, x: Array) -> Array:
    """Return the gradient of logpdf, logcdf or logsf, a row for each x inside the support."""
    row = CATALOGUE.get(model.name)
    gradients = np.empty((x.size, params.size))
    if row is None:
        for i in range(x.size):
            data = stand_in([Column(kind, x[i : i + 1])])
            gradients[i] = Likelihood(data, model).gradient(params)
        return gradients
    # With the point itself as the unit, one column at t = 0 serves for every point.
    law = row.exponent, row.form, list(row.roles.values()), row.shape, [Column(kind, np.zeros(1))]
    for i, unit in enumerate(x.tolist()):
        gradients[i] = Prepared(*law, unit, 0.0, 0.0).evaluate(params, 1)[1]
    return gradients
