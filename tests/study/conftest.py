"""Studies here use one cheap algorithm from a user's file, so that other processes can run them."""

import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

MODEL = """
import os, pathlib, time
import jaxswarm as js

class Blind(js.Algorithm):
    pop_size: int = 10
    pull: float = 1.0

    def init(self, search, key):
        return search.evaluate(self.pull * search.sample(key, self.pop_size))

    def step(self, search, swarm, key):
        return self.init(search, key)

def gated(x):
    '''Waits while the file "gate" exists, and leaves its process id in "waiting".'''
    gate = pathlib.Path(os.environ.get("STUDY_GATE", "no gate"))
    while gate.exists():
        gate.with_name("waiting").write_text(str(os.getpid()))
        time.sleep(0.05)
    return (x**2).sum()

bowl = js.Problem(lambda x: ((x - 1) ** 2).sum(), [(-3, 3)] * 2)
slow = js.Problem(gated, [(-3, 3)] * 2, black_box=True)
"""

STUDY = """
seeds = 4
max_evals = 50
problems = ["model.py:bowl", "model.py:slow"]
algorithms = ["model.py:Blind", { name = "model.py:Blind", pull = 0.5 }]
"""


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """A folder with model.py and study.toml."""
    folder = tmp_path_factory.mktemp("lab")
    (folder / "model.py").write_text(MODEL)
    (folder / "study.toml").write_text(STUDY)
    return folder


@pytest.fixture
def launch(lab, tmp_path, monkeypatch):
    """Starts the study in another process, into tmp_path/out, without drawing its report."""
    monkeypatch.setenv("STUDY_GATE", str(tmp_path / "gate"))
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", "true")  # to round as this process does
    started = []

    def start(*options, prelude=""):
        code = f"""
import signal, jaxswarm.cli, jaxswarm.study.results as results
signal.signal(signal.SIGINT, signal.default_int_handler)
results.Study.report = lambda self: None
{prelude}
jaxswarm.cli.main()
"""
        words = ["study", lab / "study.toml", "--out", tmp_path / "out", *options]
        output = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([sys.executable, "-c", code, *words], **output))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stderr.close()


def listening():
    """The addresses on which this process and its descendants accept connections."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [s for p in family if p.status() != "zombie" for s in p.net_connections()]
    return {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}


@pytest.fixture
def local_cluster():
    """Starts a Dask cluster, and checks that all its servers listen on 127.0.0.1 alone."""
    from distributed import LocalCluster

    @contextmanager
    def start(workers, **options):
        before = listening()
        with LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",  # also for the workers' HTTP servers
            scheduler_port=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            **options,
        ) as cluster:
            assert {address.ip for address in listening() - before} == {"127.0.0.1"}
            yield cluster

    return start
