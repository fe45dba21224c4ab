"""Run one life test."""

from typing import Any

from .._core.arrays import as_count, require_memory
from .._data.censoring import Censoring, require_single
from .._data.sample import Sample
from .._resampling.parametric import LifeTestSampler
from .._resampling.streams import Streams


def draw(dist: Any, n: int, *, censoring: Any = None, rng: Any = None) -> Sample:
    """Draw one sample, as a life test would see it.

    Parameters
    ----------
    dist : frozen distribution
        The law of the lifetimes: one of this library's, or of `scipy.stats`.
    n : int
        The number of units.
    censoring : tuple or callable, optional
        As for `simulate`.
    rng : int or Generator, optional
        The seed. The sample is the first that `simulate` would draw with it.

    Returns
    -------
    Sample
        It remembers its scheme, and bootstraps repeat that.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.draw(iw.moeiw(1, 2, 0.5), 20, censoring=("progressive", [1] * 10), rng=1)
    <Sample of 20: 10 exact, 10 right-censored; progressive censoring by (1*10)>
    """
    n = as_count(n, "n")
    scheme = Censoring.for_size(censoring, n)
    require_memory(8 * (len(scheme.removals) if scheme and scheme.removals else n))
    sampler = LifeTestSampler(require_single(dist, "dist"), n, Streams.of(rng), scheme)
    return sampler.draw(0, 1).sample(0)
