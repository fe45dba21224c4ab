"""Many ages, many horizons and many survivors. Each "peer" is our call for a simpler job."""

import numpy as np

import invweib as iw

HOURS = [230, 334, 423, 990, 1009, 1510, 1600]


def fleet(survivors):
    return iw.fit(iw.Sample(HOURS, event=[1] * 6 + [0], weights=[1] * 6 + [survivors]), "weibull")


def test_many_ages(race):
    fit, ages = iw.fit(iw.datasets.load("guinea_pigs"), "moeiw"), np.linspace(1, 300, 5000)
    found = race(
        "sf with limits, given 5,000 ages",
        lambda: fit.predict("sf", ages + 50, given=ages),
        {"without given": lambda: fit.predict("sf", ages + 50)},
        within=5,
    )
    assert np.allclose(found["ours"].value * fit.dist.sf(ages), found["without given"].value)


def test_many_horizons(race):
    fit, horizons = fleet(500), 30.0 * np.arange(1, 121)
    found = race(
        "forecast at 120 horizons",
        lambda: fit.forecast(horizons),
        {"one horizon": lambda: fit.forecast(horizons[60])},
        within=20,
    )
    assert found["ours"].high[60] == found["one horizon"].high


def test_many_survivors(race):
    large, small = fleet(500_000), fleet(50)
    found = race(
        "gof(999) of 6 failures and 500,000 survivors",
        lambda: large.gof(999, 1),
        {"50 survivors": lambda: small.gof(999, 1)},
        within=5,
    )
    assert abs(found["ours"].ad_pvalue - found["50 survivors"].ad_pvalue) < 0.1
