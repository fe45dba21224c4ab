"""Fit several models to the same data, and rank them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from .._core.errors import FitError, unknown
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._core.types import Criterion
from .._data.sources import as_data
from .._distributions.catalogue import FAMILIES
from .._distributions.distribution import Distribution
from .._distributions.registry import models as all_models
from .._fitting.one_sample import fit_data
from .._fitting.specification import Specification
from .._kernels.codes import Role
from .._regression.prepared import Prepared, as_regression_model
from .._resampling.run import progress_bar
from .._results.criteria import CRITERIA
from .._results.fit import Fit
from .table import ComparisonTable, tabulate


class Comparison(Tabular, Mapping[str, Fit]):
    """Fits of the same data, best first, as `compare` returns them. Print it for a table.

    It is a mapping from a model's name, in any case, to its `Fit` or `Regression`: iterating
    gives the names in order of rank, and ``values()`` the fits.

    Attributes
    ----------
    criterion : str
        What the fits are ranked by.
    failures : dict
        The reason for each model that could not be fitted. These are rows of the table, but not
        keys of the mapping.
    n : int
        The number of observations.
    """

    def __init__(
        self, fits: Mapping[str, Fit], failures: Mapping[str, str], criterion: str, n: float
    ) -> None:
        def rank(name: str) -> tuple[float, int]:
            score = getattr(fits[name], criterion)
            return math.inf if math.isnan(score) else score, fits[name].k

        self._fits = {name: fits[name] for name in sorted(fits, key=rank)}
        self.failures = dict(failures)
        self.criterion = criterion
        self.n = n

    @property
    def best(self) -> Fit:
        """The fit with the lowest criterion; `FitError` if every model failed."""
        if not self._fits:
            name, reason = next(iter(self.failures.items()))
            raise FitError(f"no model could be fitted; for {name}: {reason}")
        return next(iter(self._fits.values()))

    def __getitem__(self, model: Any) -> Fit:
        wanted = str(getattr(model, "name", model)).lower()
        if wanted in all_models and wanted not in map(str.lower, [*self._fits, *self.failures]):
            wanted = all_models[wanted].name  # It may be an alias.
        for name, fit in self._fits.items():
            if name.lower() == wanted:
                return fit
        for name, reason in self.failures.items():
            if name.lower() == wanted:
                raise KeyError(f"{name} could not be fitted: {reason}")
        raise KeyError(str(unknown("model", model, self._fits)))

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def table(
        self, *, estimates: bool = False, gof: bool = False, replicates: int = 0, rng: Any = None
    ) -> ComparisonTable:
        """Set the models side by side, with as much as a paper would print of each.

        Parameters
        ----------
        estimates : bool
            Whether to show each parameter's estimate and standard error.
        gof : bool
            Whether to show the statistics of `Fit.gof`.
        replicates : int
            As for `Fit.gof`, for each model. It implies `gof`.
        rng : int or Generator, optional
            Their seed.

        Returns
        -------
        ComparisonTable
            To print, or to turn into a data frame.

        Examples
        --------
        >>> import invweib as iw
        >>> ranked = iw.compare(iw.datasets.load("guinea_pigs"), ["inverse_weibull", "moeiw"])
        >>> row = ranked.table(estimates=True, gof=True).rows["inverse_weibull"]
        >>> round(row["estimate_beta"], 3), round(row["se_beta"], 3), round(row["ks"], 3)
        (1.415, 0.117, 0.152)
        """
        wanted = gof or replicates != 0
        if wanted and not all(isinstance(fit, Fit) for fit in self.values()):
            raise ValueError("a regression has no statistics of fit; look at its residuals")
        measured = {name: fit.gof(replicates, rng) for name, fit in self.items() if wanted}
        return tabulate(self._fits, self.failures, self.criterion, self.n, estimates, measured)

    def to_pandas(self, **options: Any) -> Any:
        """Return the table as a data frame.

        Parameters
        ----------
        **options
            As for `table`.

        Returns
        -------
        pandas.DataFrame
            Indexed by model, best first and failures last, with the columns that
            `ComparisonTable` describes.
        """
        return self.table(**options).to_pandas()

    def to_latex(self, caption: str | None = None, label: str | None = None, **options: Any) -> str:
        """Return the table as LaTeX, which needs no package and is split to fit the page.

        Parameters
        ----------
        caption, label : str, optional
            In LaTeX. The caption is by default the printed title.
        **options
            As for `table`.

        Returns
        -------
        str
            One or more ``table`` environments, and the notes.
        """
        return self.table(**options).to_latex(caption, label)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the best models over the data.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default in a new figure.
        **options
            As for `plotting.models`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from ..plotting import models

        return models(self, ax, **options)

    def _table(self) -> Table:
        return self.table()._table()

    def __getstate__(self) -> dict[str, Any]:
        return stamp(fits=self._fits, failures=self.failures, criterion=self.criterion, n=self.n)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        Comparison.__init__(self, **unstamp(stored))


def _defaults(is_regression: bool, shape: Any) -> list[str]:
    """List the distinct models. An intercept makes the standard Frechet the inverse Weibull."""
    families = [family for family in FAMILIES if not family.synonym]
    if is_regression:
        families = [f for f in families if not f.bound and list(f.roles.values()) != [Role.SHAPE]]
    return [f.name for f in families if shape is None or f.named(Role.SHAPE)]


def _specifications(models: Any) -> dict[str, Specification]:
    """Return what to fit for each row of the table, by its name."""
    if isinstance(models, str) or not isinstance(models, Iterable):
        models = [models]
    pairs = [(given, Specification.of(given)) for given in models]
    if not pairs:
        raise ValueError("models is empty; leave it out to compare every distinct model")
    ours = {spec.model.name for given, spec in pairs if _is_ours(given)}
    named: dict[str, Specification] = {}
    for given, spec in pairs:
        name = spec.model.name
        if name in ours and not _is_ours(given):
            name = f"scipy.stats.{name}"
        if type(named.setdefault(name, spec).model) is not type(spec.model):
            raise ValueError(f"two of the models are called {name!r}; give each its own name")
    return named


def _is_ours(given: Any) -> bool:
    return isinstance(given, str | Distribution)


def compare(
    data: Any,
    models: Any = None,
    *,
    covariates: Any = None,
    formula: str | None = None,
    shape: Any = None,
    offset: Any = None,
    context: Mapping[str, Any] | None = None,
    criterion: Criterion = "aic",
    progress: bool | Callable[[int, int], Any] | None = None,
) -> Comparison:
    """Fit several models by maximum likelihood, and rank them.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData, Sketch or Dask array
        The observations.
    models : sequence, optional
        Models or their names. By default, each of `models` that is not another under a second
        name. Continuous distributions of `scipy.stats` may be among them: their shapes and scale
        are estimated, and `loc` is held at 0 unless the support reaches below 0.
    covariates, formula, shape, offset, context : optional
        As for `regress`. With covariates, a formula, a shape or an offset each model is a
        regression, and the default leaves out those with a bound.
    criterion : {"aic", "aicc", "bic", "hqic"}
        What to rank by.
    progress : bool or callable, optional
        Show a progress bar, or call ``progress(done, total)``. By default a bar appears after
        two seconds.

    Returns
    -------
    Comparison
        The fits by name, best first. A model that fails is a row with its reason.

    Examples
    --------
    >>> import invweib as iw
    >>> ranked = iw.compare(iw.datasets.load("guinea_pigs"), ["frechet", "moeiw", "gie"])
    >>> list(ranked), round(ranked.best.aic, 2)
    (['moeiw', 'gie', 'frechet'], 785.42)
    """
    if str(criterion).lower() not in CRITERIA:
        raise unknown("criterion", criterion, CRITERIA)
    is_regression = any(given is not None for given in (covariates, formula, shape, offset))
    specs = _specifications(_defaults(is_regression, shape) if models is None else models)
    if is_regression:
        for spec in specs.values():
            as_regression_model(spec.model)
        prepared = Prepared.of(data, covariates, formula, shape, offset, None, context)
    else:
        data = as_data(data)
    fits: dict[str, Any] = {}
    failures = {}
    with progress_bar(len(specs), progress) as advance:
        for name, spec in specs.items():
            try:
                fits[name] = (
                    prepared.fit(spec.model) if is_regression else Fit(fit_data(spec, data))
                )
            except FitError as error:
                failures[name] = str(error)
            advance(1)
    return Comparison(
        fits, failures, criterion.lower(), (prepared.design if is_regression else data).n
    )
