"""Fit several models to the same data, and rank them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._core.errors import FitError, unknown
from .._core.state import stamp, unstamp
from .._core.tables import Table, Tabular
from .._data.sources import as_data
from .._distributions.catalogue import FAMILIES
from .._distributions.distribution import Distribution
from .._distributions.registry import models as all_models
from .._fitting.engines import fit_data
from .._fitting.specification import Specification
from .._results.fit import CRITERIA, Fit

_COLUMNS = ["k", "loglik", *CRITERIA, "delta", "weight", "status", "reason"]


class Comparison(Tabular, Mapping[str, Fit]):
    """Fits of the same data, best first, as `compare` returns them. Print it for a table.

    It is a mapping from a model's name, in any letter case, to its `Fit`: iterating gives the
    names in order of rank, and ``values()`` the fits.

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
        self.failures, self.criterion, self.n = dict(failures), criterion, n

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

    def _rows(self) -> dict[str, dict[str, Any]]:
        scores = [getattr(fit, self.criterion) for fit in self._fits.values()]
        deltas = [score - scores[0] for score in scores]
        odds = [math.exp(-delta / 2) for delta in deltas]
        rows = {
            name: {
                **{column: getattr(fit, column) for column in ["k", "loglik", *CRITERIA]},
                "delta": delta,
                "weight": odd / sum(odds),
                "status": fit.status,
                "reason": "",
            }
            for (name, fit), delta, odd in zip(self._fits.items(), deltas, odds, strict=True)
        }
        for name, reason in self.failures.items():
            rows[name] = dict.fromkeys(_COLUMNS, math.nan) | {"status": "failed", "reason": reason}
        return rows

    def to_pandas(self) -> Any:
        """Return the table as a data frame.

        Returns
        -------
        pandas.DataFrame
            Indexed by model, best first and failures last. The columns are k, loglik, aic, aicc,
            bic, hqic, delta (the criterion less the best), weight (exp(-delta / 2), scaled to sum
            to 1), status, and the reason for a failure.
        """
        import pandas as pd

        frame = pd.DataFrame.from_dict(self._rows(), orient="index", columns=_COLUMNS)
        return frame.rename_axis("model")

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
        decimals = {"k": 0, "loglik": 3, **dict.fromkeys(CRITERIA, 2), "delta": 2, "weight": 3}

        def cells(row: dict[str, Any]) -> list[str]:
            return ["-" if math.isnan(row[c]) else f"{row[c]:.{d}f}" for c, d in decimals.items()]

        notes = [f"{name} tends to: {fit.limit}" for name, fit in self.items() if fit.limit]
        notes += [f"{name}: {note}" for name, fit in self.items() for note in fit.notes]
        for reason in dict.fromkeys(self.failures.values()):
            names = [name for name, given in self.failures.items() if given == reason]
            notes.append(f"{', '.join(names)} failed: {reason}")
        return Table(
            f"models ranked by {CRITERIA[self.criterion]}, n = {self.n:,}",
            ["model", *(CRITERIA.get(column, column) for column in decimals), "status"],
            [[name, *cells(row), row["status"]] for name, row in self._rows().items()],
            notes,
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamp(fits=self._fits, failures=self.failures, criterion=self.criterion, n=self.n)

    def __setstate__(self, stored: dict[str, Any]) -> None:
        Comparison.__init__(self, **unstamp(stored))


def _specifications(models: Any) -> dict[str, Specification]:
    """Return what to fit for each row of the table, by its name."""
    if models is None:
        models = [family.name for family in FAMILIES if not family.synonym]
    elif isinstance(models, str) or not isinstance(models, Iterable):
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


def compare(data: Any, models: Any = None, *, criterion: str = "aic") -> Comparison:
    """Fit several models by maximum likelihood, and rank them.

    Parameters
    ----------
    data : array_like, Sample, scipy.stats.CensoredData, Sketch or Dask array
        The observations.
    models : sequence, optional
        Models or their names. By default, each of `models` that is not another under a second
        name. Continuous distributions of `scipy.stats` may be among them: their shapes and scale
        are estimated, and `loc` is held at 0 unless the support reaches below 0.
    criterion : {"aic", "aicc", "bic", "hqic"}
        What to rank by.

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
    specs, data = _specifications(models), as_data(data)
    fits, failures = {}, {}
    for name, spec in specs.items():
        try:
            fits[name] = Fit(fit_data(spec, data))
        except FitError as error:
            failures[name] = str(error)
    return Comparison(fits, failures, criterion.lower(), data.n)
