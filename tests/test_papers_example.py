"""The script that recomputes the papers."""

import runpy
from pathlib import Path

import matplotlib

SCRIPT = Path(__file__).parents[1] / "docs" / "examples" / "papers.py"


def test_the_script_prints_the_tables_and_saves_the_figures(tmp_path, monkeypatch, capsys):
    matplotlib.use("Agg")
    monkeypatch.setattr("sys.argv", [str(SCRIPT), str(tmp_path / "figures")])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    printed = capsys.readouterr().out
    # Okasha's Tables 1 and 2 as printed, then the best known fits of each paper's own model.
    for number in ["3.81615", "0.376321", "137.429", "723.537", "16.8019", "125.082", "-151.205"]:
        assert number in printed
    figures = list((tmp_path / "figures").glob("*.png"))
    assert len(figures) == 12 and all(path.stat().st_size > 10_000 for path in figures)
