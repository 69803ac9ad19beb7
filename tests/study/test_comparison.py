import csv

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.report.markup import latex
from jaxswarm.report.tables import Table
from jaxswarm.study.gallery import Gallery
from jaxswarm.study.plan import make_plan


def test_a_suite_of_trusses_may_take_each_one_s_typical_budget():
    problems = [{"name": "trusses", "label": "t"}, {"name": "branin", "max_evals": 70}]
    plan = make_plan(problems, "random", 1, "Typical", None, None)
    budgets = {cell[0]: int(job.settings.max_evals) for cell, job in plan.jobs.items()}
    assert len(budgets) == 20
    assert [budgets[p] for p in ("t-dome600", "t-truss18-shape", "branin")] == [5000, 10_000, 70]
    with pytest.raises(js.InputError, match="branin has no typical budget"):
        js.run_study(["truss10", "branin"], "random", max_evals="typical")


def test_latex_raises_the_power_of_a_unit_and_no_other():
    text = latex(Table("t", ["A1 (mm^2)", "x^2"], [[1, 2]]))
    assert r"A1 (mm\textsuperscript{2}) & x\textasciicircum{}2" in text


@pytest.mark.slow
def test_a_stored_study_gives_a_paper_s_table(tmp_path, monkeypatch):
    monkeypatch.setattr(Gallery, "images", lambda *_: ())
    problems = ["three-bar", {"name": "sphere", "dim": 2}]
    runs = js.run_study(problems, "random", seeds=4, max_evals=200, out=tmp_path, report=False)
    page = js.load_study(tmp_path).report().read_text("utf-8")
    (file,) = (tmp_path / "tables").glob("comparison-*.csv")
    header, *rows = csv.reader(file.read_text("utf-8-sig").splitlines())
    assert header == ["quantity", "random", "best known"]
    result, problem = runs["three-bar", "random"], js.get_problem("three-bar")
    fun, i = result.fun, result.fun.argmin()
    statistics = [fun.min(), fun.mean(), fun.max(), fun.std(ddof=1), 0, result.found_at[i]]
    counts = [round(result.found_at.mean()), result.nfev.mean(), 4, 4]
    np.testing.assert_allclose([float(r[1]) for r in rows], [*result.x[i], *statistics, *counts])
    assert [float(r[2]) for r in rows[:3]] == [*problem.best_known_x, problem.best_known]
    assert "Designs for three-bar" in page
    assert f"{fun.max():.8g}" in file.with_suffix(".tex").read_text("utf-8")
    assert file.stem in (tmp_path / "tables" / "all.tex").read_text("utf-8")
