import tomllib
from pathlib import Path

import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.cli.listing import show_list

OPENSEES = tomllib.loads((Path(__file__).parents[1] / "data" / "opensees-best.toml").read_text())
QUICK = ("dome120-asd", "dome52-shape-frequency")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=() if n in QUICK else pytest.mark.slow) for n in OPENSEES]
)
def test_the_best_found_designs_match_opensees(name):
    truss, expected = js.get_problem(name), dict(OPENSEES[name])
    x, limits = truss.best_known_x, truss.internals.source.geometry.model.limits
    frequencies, weight = expected.pop("frequencies", []), expected.pop("weight")
    analysis, value = truss.analyse(x, modes=len(frequencies)), truss.evaluate(x)
    assert value.feasible
    assert [analysis.weight, truss.best_known] == pytest.approx([weight] * 2, rel=1e-10)
    np.testing.assert_allclose(analysis.frequencies, frequencies, rtol=1e-8)
    buckling = np.char.startswith(truss.internals.limit_names(), "buckling")
    ours = {
        "tension": lambda: analysis.stresses.max() / limits.tension,
        "compression": lambda: -analysis.stresses.min() / limits.compression,
        "displacement": lambda: np.abs(analysis.displacements).max() / limits.displacement,
        "buckling": lambda: value.constraints[buckling].max() + 1,
    }
    assert {kind: ours[kind]() for kind in expected} == pytest.approx(expected, abs=1e-7)


def test_the_suite_is_every_built_in_truss_and_each_makes_a_template(tmp_path, capsys):
    names = [name for name in js.list_problems() if isinstance(js.get_problem(name), js.Truss)]
    assert js.list_problems("trusses") == names
    assert len(names) == 19
    for name in names:
        show_list(name, template=True)
        (tmp_path / "mine.toml").write_text(capsys.readouterr().out)
        mine, ours = js.get_problem(tmp_path / "mine.toml"), js.get_problem(name)
        assert mine.internals.data == ours.internals.data
        assert (mine.best_known, mine.internals.budget) == (None, None)
        assert ours.internals.budget


@pytest.mark.parametrize(
    ("name", "members", "sectors"),
    [("dome52-shape-frequency", 52, 4), ("dome120-asd", 120, 12), ("dome600", 600, 24)],
)
def test_the_domes_have_their_symmetry(name, members, sectors):
    symmetry = js.get_problem(name).internals.source.geometry.symmetry
    assert symmetry.members.shape == (sectors, members // sectors)
