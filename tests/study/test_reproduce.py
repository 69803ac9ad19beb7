import numpy as np
import pytest

from jaxswarm.problems import PAPERS
from jaxswarm.study.papers import read_paper
from jaxswarm.study.plan import make_plan
from jaxswarm.study.reproduce import Figure, analyse_designs, judge

RUNS = np.array([9.0, 10, 11] * 12)  # a standard error of 0.14


@pytest.mark.parametrize(
    ("statistic", "published", "verdict"),
    [
        ("mean", "10.4", ("reproduced", "")),
        ("mean", "10.6", ("not reproduced", "ours is better")),
        ("mean", "9.4", ("not reproduced", "ours is worse")),
        ("best", "9.0", ("reproduced", "")),
        ("best", "8.9", ("not reproduced", "ours is worse")),
    ],
)
def test_the_rule(statistic, published, verdict):
    figure = Figure("1", "p", "a", statistic, published, std=RUNS.std(ddof=1))
    assert judge(figure, RUNS) == verdict


def test_no_feasible_run_reproduces_nothing():
    assert judge(Figure("1", "p", "a", "best", "1"), RUNS[:0])[0] == "not reproduced"


@pytest.mark.parametrize("name", PAPERS)
def test_every_published_figure_has_an_experiment_that_can_run(name):
    paper = read_paper(name)
    tables = {table for experiment in paper.experiments for table in experiment.tables}
    assert {row["table"] for row in [*paper.figures, *paper.tests]} <= tables
    for each in paper.experiments:
        problems = {row["problem"] for row in paper.figures if row["table"] in each.tables}
        assert set(each.quick) <= problems
        make_plan(sorted(problems), each.algorithms, each.seeds, each.max_evals, None, None)


def test_the_published_fhgwja_designs():
    designs = analyse_designs(read_paper("furio2024"))
    own = {d.problem: d for d in designs if d.algorithm == "FHGWJA"}
    assert own["truss200"].violation == pytest.approx(0.0041, abs=5e-5)
    assert own["car-side-impact"].violation == pytest.approx(0.022, abs=5e-4)
    assert "below the best feasible" in own["muskingum"].remark
