"""The picture of a truss: its cases, its labels, and tension against compression."""

import itertools

import pytest

import jaxswarm as js


@pytest.fixture(scope="module")
def figure():
    cases = [{"name": f"C{i}", 3: (0, -1e3 * i)} for i in range(1, 10)]
    truss = js.Truss(
        nodes=[(0, 0), (0, 3), (4, 0)],
        members={"strut": (1, 3), "$tie^$": (2, 3)},
        supports={1: "xy", 2: "xy"},
        load_cases=[*cases, {"name": "uplift", 3: (0, 90e3)}],
        area_bounds=(1e-5, 1e-2),
        material={"modulus": 210e9, "density": 7850},
        limits={"tension": 250e6, "compression": 100e6},
    )
    return truss.plot([4e-4, 2e-4], labels=True)


def test_the_governing_case_is_drawn_and_the_others_are_counted(figure):
    titles = [axes.get_title().splitlines() for axes in figure.axes[1:]]
    assert [t[0] for t in titles] == [f"case {c}" for c in ("C5", "C6", "C7", "C8", "C9", "uplift")]
    assert titles[-1][1] == "governs strength"
    notes = " ".join(text.get_text().replace("\n", " ") for text in figure.texts)
    assert "of 10 cases are drawn; 4 are left out" in notes
    assert "Not checked: member buckling" in notes


def test_compression_is_thicker_and_darker_than_tension(figure):
    drawn = {}
    for lines in figure.axes[1].collections[1:4]:  # under a load downwards
        for first, second in lines.get_segments():
            member = "tie" if first[1] - second[1] > 1 else "strut"
            drawn[member] = lines.get_linewidth()[0], lines.get_color()[0][:3].sum()
    assert drawn["strut"][0] > 2 * drawn["tie"][0]
    assert drawn["strut"][1] < drawn["tie"][1] / 2


def test_labels_are_plain_text_and_do_not_overlap(figure):
    figure.canvas.draw()
    texts = figure.axes[0].texts
    assert {"strut", r"\$tie^\$", "1", "2", "3"} <= {text.get_text() for text in texts}
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
