"""Choose how replicates of some data are drawn.

The bootstrap draws from the fit only where it is told how the data was observed, and otherwise
resamples the rows. A test of fit must draw from the fit, so it reads a `Scheme` from the rows.
"""

from typing import Any

import numpy as np

from .._core.arrays import require_memory
from .._data.sample import Sample
from .._data.sources import Data
from .counting import CountingSampler
from .observed import UnitSampler
from .parametric import LifeTestSampler, RoundingSampler, WindowSampler, lifetime_sampler
from .rows import RowSampler
from .sampler import Sampler
from .schemes import Scheme
from .streams import Streams
from .units import require_room

_WIDEST_ROUNDED = 1.01  # steps; a rounded value's interval is one, but for the error in its ends
_MOST_COUNTED = 2**53  # units, beyond which doubles skip whole numbers


def _is_censored(sample: Sample) -> bool:
    """Tell whether any row is less exact than rounding makes it."""
    rows = sample._observations
    if rows.upper is None:
        return False
    step = sample.resolution
    return step is None or not np.all(rows.upper - rows.lower < _WIDEST_ROUNDED * step)


def bootstrap_sampler(data: Data, dist: Any, streams: Streams) -> Sampler:
    """Draw from the fit where that can mimic the data, as when its scheme of censoring is known."""
    if not isinstance(data, Sample):
        n = int(data.n)
        require_memory(8 * n)
        return LifeTestSampler(dist, n, streams)
    rows = data._observations
    plan = data._scheme
    if plan is None and _is_censored(data):
        return RowSampler(rows, streams)
    require_room(rows)
    sampler = lifetime_sampler(dist, rows, streams, plan)
    if plan is None and data.resolution is not None:
        return RoundingSampler(sampler, data.resolution)
    return sampler


def gof_sampler(scheme: Scheme, dist: Any, streams: Streams) -> Sampler:
    """Return the quicker way to draw from the fit, and observe as the scheme says."""
    counting = CountingSampler(scheme, dist, streams)
    can_count = scheme.is_censored and (scheme.plan is None or scheme.ending is not None)
    if can_count and counting.size < scheme.n <= _MOST_COUNTED:
        return counting
    return UnitSampler(scheme, dist, streams)


def draws_exact_values(sampler: Sampler) -> bool:
    """Tell whether replicates come from the distribution, with no censoring or rounding."""
    if isinstance(sampler, LifeTestSampler):
        return sampler.censoring is None
    return isinstance(sampler, WindowSampler)
