"""A type checker accepts a user's script, and finds each mistake in it."""

import re
import typing
from pathlib import Path

from mypy import api

from invweib._core import types
from invweib._data.estimators import METHODS
from invweib._results.criteria import CRITERIA
from invweib._uncertainty.prediction.quantities import QUANTITIES
from invweib._uncertainty.wald import INTERVALS

SCRIPT = """
import invweib as iw

x = iw.datasets.load("guinea_pigs")
fit = iw.fit(x, iw.moeiw, method="mps")
fit.dist.hazard(1.0), fit.dist.mean(), fit.dist.mean_residual_life(2), iw.moeiw.median(1, 2, 3)
beta: float = fit.params["beta"] + fit.aic + fit.confint(method="profile")["beta"][0]
law: iw.Frozen = iw.models["gie"](1, 2)
iw.simulate(law, 10, 5).estimates, iw.simulate([law], 10, 5, method=["mle", "ad"])[0, "ad"].rows
iw.regress(x, "weibull", x).dist().sf(1), iw.plotting.qq(fit), iw.series.moment(law, 1).value

fit.dist.hazrd(1.0)  # wrong
iw.moeiww  # wrong
iw.fit(x, "moeiw", method="mlee")  # wrong
iw.moeiw.logpfd(1, 1, 1, 1)  # wrong
iw.moeiw(1, 2, 3).meen()  # wrong
fit.model.fitt(x)  # wrong
fit.confint(method="profil")  # wrong
fit.predict("pff", 0.1)  # wrong
iw.fit_many([x], "gie").dist.hazrd  # wrong
iw.compare(x).best.dist.hazrd  # wrong
iw.compare(x, criterion="aik")  # wrong
iw.simulate(law, 10, 5, method="mlee")  # wrong
iw.simulate(law, 10, 5).estimats  # wrong
iw.plotting.survivl  # wrong
"""


def test_a_users_script(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(Path(__file__).parents[1] / "src"))
    report = api.run(["script.py", "--follow-imports=silent"])[0]
    flagged = {int(line) for line in re.findall(r"^script.py:(\d+): error", report, re.M)}
    assert flagged == {i for i, line in enumerate(SCRIPT.splitlines(), 1) if "wrong" in line}, (
        report
    )


def test_the_literals_list_what_the_functions_take():
    for literal, known in [
        (types.Method, METHODS),
        (types.IntervalMethod, INTERVALS),
        (types.Criterion, CRITERIA),
        (types.QuantityName, QUANTITIES),
    ]:
        assert set(typing.get_args(literal)) == set(known)
