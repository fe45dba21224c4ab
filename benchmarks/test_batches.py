"""Answers for a whole batch on one thread, against a loop over its fits."""

import numpy as np
import pytest

import invweib as iw

SAMPLES = iw.moeiw.rvs(2, 2.5, 1.5, size=(10_000, 100), random_state=0)
LOOPED = 50
WORK = {"ours": len(SAMPLES), "our loop": LOOPED}
JOBS = {
    "B10 with limits": (lambda fits: fits.predict("ppf", 0.1).low, 100),
    "sf with limits": (lambda fits: fits.predict("sf", 1.0).low, None),
    "gof": (lambda fits: fits.gof().ks_pvalue, None),
}


@pytest.mark.parametrize("job", JOBS)
def test_answers(race, job):
    ask, target = JOBS[job]
    fits = iw.fit_many(SAMPLES, "moeiw")
    with iw.set_threads(1):
        found = race(
            f"MOEIW batch, n = 100, {job}, per fit",
            lambda: ask(fits),
            {"our loop": lambda: [ask(fits[i]) for i in range(LOOPED)]},
            target,
            work=WORK,
        )
    assert np.allclose(found["ours"][:LOOPED], found["our loop"], rtol=1e-7)
