"""Users' names are shown as they are written, in figures and in tables."""

import io
import pickle
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import invweib as iw

PIGS = iw.datasets.load("guinea_pigs")
TEXTS = ["a$_$x", "_lot", "from $5 to $10"]
TARGETS = ["beta testers", "beta", "β ≥ größe", "two\n\n[lines]", "1e+05"]


@pytest.fixture(autouse=True)
def _figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def drawn(figure):
    """Return the figure's SVG, in which only plain text is written in one piece."""
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg := io.StringIO(), format="svg")
    return svg.getvalue()


@pytest.mark.parametrize("text", TEXTS)
def test_labels(text):
    fit, plots = iw.fit(PIGS, "weibull"), iw.plotting
    axes = [draw(fit, label=text) for draw in (plots.density, plots.pp, plots.ttt)]
    axes.append(plots.survival(iw.expon(scale=90), plots.models({text: fit}, function="sf")))
    for ax in axes:
        assert text in [entry.get_text() for entry in ax.get_legend().get_texts()]
    assert f">{text}<" in drawn(ax.figure)
    ax.legend()
    assert f"{text}<" in drawn(ax.figure)


def test_a_label_may_still_be_a_formula():
    figure = iw.plotting.hazard(iw.expon(), label=r"$\theta = 2$").figure
    assert "\N{GREEK SMALL LETTER THETA}" in drawn(figure)


@pytest.mark.parametrize("text", TEXTS)
def test_columns_levels_and_targets(text):
    columns = {text: np.arange(72.0) % 5, "lot": np.array([text, "b"] * 36)}
    fit = iw.regress(PIGS, "weibull", {text: columns[text]})
    assert drawn(fit.plot()).count(f">{text}<") >= 1
    assert f">{text}<" in drawn(iw.plotting.life_stress(fit, text).figure)
    assert f">{text}<" in drawn(fit.profile(text, [0, 0.1]).plot().figure)
    by_lot = iw.regress(PIGS, "weibull", columns, formula="lot")
    assert f">{text}<" in drawn(iw.plotting.life_stress(by_lot).figure)
    study = iw.simulate(iw.expon(), 10, 5, targets={text: "mean"}, rng=1)
    assert f">{text}<" in drawn(study.plot())


def studies():
    targets = dict.fromkeys(TARGETS, ("sf", 1))
    return iw.simulate(iw.weibull_min(2), 10, 5, method=["mle"], targets=targets, rng=1)


def test_latex_has_greek_only_for_parameters():
    for result in (studies(), pickle.loads(pickle.dumps(studies()["mle"]))):
        starts = {line.partition(" &")[0] for line in result.to_latex().splitlines()}
        assert {*TARGETS[:3], TARGETS[4], r"\shortstack[l]{two\\\\{}[lines]}"} <= starts
    ranked = iw.compare(PIGS, [stats.gamma, "inverse_weibull"]).to_latex(estimates=True)
    assert "\ngamma &" in ranked and r"$\beta$ &" in ranked


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_with_such_targets_compiles(tmp_path):
    document = rf"\documentclass{{article}}\begin{{document}}{studies().to_latex()}\end{{document}}"
    (tmp_path / "t.tex").write_text(document, "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_printed_columns_stay_in_line():
    targets = dict.fromkeys(["寿命", "e\N{COMBINING ACUTE ACCENT}", "two\nlines"], "mean")
    study = iw.simulate(iw.expon(), 10, 5, targets=targets, rng=1)
    lines = {line.split()[0]: line for line in str(study).splitlines()}
    place = lines["scale"].index(" 10 ")
    names = "寿命", "e\N{COMBINING ACUTE ACCENT}", "two"
    assert [lines[name].index(" 10 ") - place for name in names] == [-2, 1, 0]
    assert lines["lines"] == "lines" and "two<br>lines" in study._repr_html_()
