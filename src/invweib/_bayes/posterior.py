"""Sample a posterior."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.arrays import as_count, require_memory
from .._core.errors import FitError, ignoring_float_errors, warn
from .._core.floats import LOG_NEAR_END
from .._core.types import Array
from .._data.objective import Objective
from .._data.sources import Data, as_data
from .._distributions.random_variables import name_of
from .._fitting.specification import Specification
from .._resampling.streams import Streams
from .density import Density
from .gap import summary_of
from .losses import tails_of
from .priors import Priors, specification
from .proposal import resampled
from .result import Posterior
from .sampler import NEGLIGIBLE, Weighted, weighted_draws

_FEWEST_EFFECTIVE, _LEAST_SHARE = 400, 0.25  # by Vehtari et al. (2021); of fewer draws, a share
_POOR = (
    "the draws of {} are worth only {:.0f} independent ones, so the results are rough and a mode "
    "may have been missed; ask for more draws, or use tighter priors"
)
_CUT_OFF = (
    "the posterior of {} reaches the end of the doubles, and what lies beyond is left out; rescale "
    "the data so that its values are near 1, or use a prior that is less vague"
)
_SKETCHY = "the sketch cannot vouch for this posterior; pass the rows themselves"


def _effective_sizes(drawn: Weighted, chosen: np.ndarray, columns: list[int]) -> Array:
    """Take each point with its copies as independent of the rest. Ranks have no heavy tails."""
    counts = np.bincount(chosen)
    values = drawn.params[: counts.size][counts > 0]
    counts = counts[counts > 0]
    sizes = []
    for column in columns:
        own = counts[np.argsort(values[:, column])]
        squares = np.square(np.cumsum(own) - own / 2 - chosen.size / 2)
        spread = (own * own * squares).sum()
        sizes.append(chosen.size * (own * squares).sum() / spread if spread else 1.0)
    return np.array(sizes)


@ignoring_float_errors
def sample_posterior(
    spec: Specification, priors: Priors, data: Data, draws: int, generator: np.random.Generator
) -> Posterior:
    """Sample for checked arguments. Cautions are left in the notes."""
    family = spec.family
    whole = Objective.of(data)
    if family.bound in priors.supports and priors.supports[family.bound][1] <= whole.least_bound:
        raise FitError(
            f"the prior of {family.bound} ends before the data, which reaches {whole.least_bound:g}"
        )
    density = Density(spec, priors, summary_of(whole))
    notes = []
    exact = None if density.objective is whole else Density(spec, priors, whole.finest())
    drawn = weighted_draws(density, draws, generator, exact)
    chosen = generator.permutation(resampled(drawn.weights(), draws, generator))
    params = drawn.params[chosen]
    columns = [list(family.domains).index(n) for n in spec.free]
    values = dict(zip(spec.free, params.T[columns], strict=True))
    sizes = dict(zip(spec.free, _effective_sizes(drawn, chosen, columns).tolist(), strict=True))
    if cruder := whole.cruder():
        gaps = Density(spec, priors, cruder)(params[:50]) - (exact or density)(params[:50])
        notes += [] if np.std(gaps) < 5 * NEGLIGIBLE else [_SKETCHY]
    worst = min(sizes, key=sizes.__getitem__)
    if sizes[worst] < min(_FEWEST_EFFECTIVE, _LEAST_SHARE * draws):
        notes.append(_POOR.format(worst, sizes[worst]))
    if far := [
        n for n, v in values.items() if np.mean(np.abs(np.log(np.abs(v))) > LOG_NEAR_END) > 1e-3
    ]:
        notes.append(_CUT_OFF.format(", ".join(far)))
    labels = {name: name_of(prior) for name, prior in priors.dists.items()}
    return Posterior(
        spec, data.n, labels, values, sizes, drawn.log_evidence, tails_of(density, params), notes
    )


def as_draws(draws: Any) -> int:
    """Check how many are asked for."""
    draws = as_count(draws, "draws", 2)
    require_memory(100 * draws)
    return draws


def posterior(
    data: Any,
    model: Any,
    priors: Mapping[str, Any],
    *,
    draws: int = 4000,
    fixed: Mapping[str, float] | None = None,
    rng: Any = None,
) -> Posterior:
    """Sample the posterior of a model's parameters, and find the evidence for the model.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData, Sketch or Dask array
        The observations.
    model : str or model
        As for `fit`.
    priors : dict
        A distribution of `scipy.stats` for each free parameter, either frozen or an object such as
        ``stats.Uniform(a=0, b=5)``; they are independent. The frozen ones of
        ``gamma``, ``invgamma``, ``lognorm``, ``uniform``, ``loguniform``, ``expon`` and
        ``halfnorm`` run compiled. A parameter that `fit` holds as redundant needs none.
    draws : int
        How many equally weighted draws to return.
    fixed : dict, optional
        Parameters to hold, by name.
    rng : int or Generator, optional
        The seed. The draws do not depend on the number of threads.

    Returns
    -------
    Posterior
        The draws, with estimates, intervals, predictions and the evidence.

    Raises
    ------
    ValueError
        If the data is invalid, or a prior is missing or reaches outside its parameter's domain.
    FitError
        If the data has no likelihood where the priors lie.

    Warns
    -----
    ConvergenceWarning
        If the effective sample size is poor, or the posterior passes the range of a double.

    Examples
    --------
    >>> import invweib as iw
    >>> from scipy import stats
    >>> priors = {"alpha": stats.gamma(2), "beta": stats.gamma(2)}
    >>> x = iw.datasets.load("guinea_pigs") / 100
    >>> found = iw.posterior(x, "inverse_weibull", priors, rng=1)
    >>> round(found.estimate()["beta"], 1), found.draws["beta"].shape
    (1.4, (4000,))
    """
    spec = specification(model, fixed, priors)
    given = Priors(spec, priors), as_data(data), as_draws(draws)
    found = sample_posterior(spec, *given, Streams.of(rng).generator(0))
    for note in found.notes:
        warn(note)
    return found
