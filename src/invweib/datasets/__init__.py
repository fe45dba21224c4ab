"""Five small public data sets that the literature on these models uses."""

from importlib import resources as _resources

import numpy as _np

from .._core.errors import unknown as _unknown
from .._core.types import Array as _Array

__all__ = ["describe", "load", "names"]

_DESCRIPTIONS = {
    "guinea_pigs": (
        "Survival times, in days, of 72 guinea pigs infected with tubercle bacilli. Collected by "
        "Bjerkedal (1960); as listed by Okasha et al. (2017) and Salem (2019)."
    ),
    "precipitation": (
        "March precipitation, in inches, in Minneapolis/St Paul over 30 years. From Hinkley "
        "(1977); as listed by Nader et al. (2021)."
    ),
    "repair_times": (
        "30 times between failures of a repairable item, in a unit that is not stated. From "
        "Murthy, Xie and Jiang (2004); as listed by Nader et al. (2021)."
    ),
    "vinyl_chloride": (
        "34 vinyl chloride concentrations, in micrograms per litre, from groundwater monitoring "
        "wells. From Bhaumik, Kapur and Gibbons (2009); as listed by Nader et al. (2021)."
    ),
    "air_conditioning": (
        "30 times between failures, in hours, of an aircraft's air conditioning. First reported "
        "by Proschan (1963); from Linhart and Zucchini (1986), as listed by Khan and King (2016)."
    ),
}


def _checked(name: str) -> str:
    if str(name).lower() not in _DESCRIPTIONS:
        raise _unknown("data set", name, _DESCRIPTIONS)
    return name.lower()


def names() -> list[str]:
    """List the data sets.

    Returns
    -------
    list of str
        The names that `load` and `describe` take.
    """
    return list(_DESCRIPTIONS)


def load(name: str) -> _Array:
    """Load a data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    ndarray
        A new float64 array, in the published order.

    Examples
    --------
    >>> import invweib as iw
    >>> iw.datasets.load("guinea_pigs").shape
    (72,)
    """
    text = _resources.files(__name__).joinpath(f"{_checked(name)}.txt").read_text()
    return _np.array(text.split(), dtype=_np.float64)


def describe(name: str) -> str:
    """Say what a data set measures, in which units, and who collected it.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    str
        The description and its sources.
    """
    return _DESCRIPTIONS[_checked(name)]
