import io
import sys
from types import SimpleNamespace

import IPython
import IPython.display
from helpers import RandomSearch, bowl

import jaxswarm as js

PROBLEM = js.Problem(bowl, [(-5, 5)] * 2, name="[red]<b>")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_pipe_gets_nothing(capfd):
    js.solve(PROBLEM, RandomSearch)
    assert capfd.readouterr() == ("", "")


def test_a_terminal_gets_a_bar_unless_it_is_turned_off(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv("TERM", "xterm")
    js.solve(PROBLEM, RandomSearch, progress=False)
    assert sys.stderr.getvalue() == ""
    js.solve(PROBLEM, RandomSearch)
    assert "RandomSearch on [red]<b>" in sys.stderr.getvalue()
    assert "%" in sys.stderr.getvalue()


def test_a_notebook_gets_html_that_is_cleared_at_the_end(monkeypatch):
    shown = []

    def display(html, display_id):
        shown.append(html.data)
        return SimpleNamespace(update=lambda html: shown.append(html.data))

    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr(IPython.display, "display", display)
    js.solve(PROBLEM, RandomSearch)
    assert "[red]&lt;b&gt; (compiling)" in shown[0]
    assert "<progress value=" in shown[1]
    assert shown[-1] == ""


def test_the_bar_shows_the_best_value_of_any_run_so_far(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "150")
    problem = js.Problem(bowl, [(-5, 5)] * 2, maximize=True, unit="[kg]")
    result = js.solve(problem, RandomSearch, seeds=3)
    assert f"best {result.fun.max():.7g} [kg]" in sys.stderr.getvalue()
