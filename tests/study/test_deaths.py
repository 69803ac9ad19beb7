"""A worker process that dies fails only the cell that killed it."""

import multiprocessing
import os
import queue
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import pytest
from distributed import Client
from helpers import RandomSearch, assert_same_result, wait_for

import jaxswarm as js
from jaxswarm.study import clusters, payloads, shards, workers
from jaxswarm.study.executors import open_executor, read_executor
from jaxswarm.study.workers import WorkerDiedError, Workers

pytestmark = pytest.mark.xdist_group("deaths")

SPAWN = multiprocessing.get_context("spawn")
OPTIONS = {"algorithms": {"a": RandomSearch()}, "seeds": 2, "max_evals": 30}
MODEL = """
import os, jaxswarm as js
crash = js.Problem(lambda x: os._exit(3), [(0, 1)], black_box=True)
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", "true")  # to round as this process does
    (tmp_path / "deadly.py").write_text(MODEL)
    return tmp_path / "deadly.py"


def assert_others_finished(study, *names):
    plain = js.run_study(list(names), **OPTIONS)
    assert list(study.results) == list(plain.results)
    for cell, result in plain.results.items():
        assert_same_result(study[cell], result)


def test_a_death_is_one_calls_alone_and_its_worker_is_replaced(tmp_path):
    begun, gate = tmp_path / "begun", tmp_path / "gate"
    wait = f"for i in $(seq 600); do test -e '{gate}' && exit; sleep 0.1; done; exit 1"
    with Workers([{"SEAT": "a"}, {"SEAT": "b"}]) as pool:
        bystander = pool.submit(os.system, f"echo 1 >'{begun}'; {wait}")
        wait_for(begun)
        with pytest.raises(WorkerDiedError, match="died with exit code 3"):
            pool.submit(os._exit, 3).result()
        with pytest.raises(WorkerDiedError, match="died of SIGKILL; it may have run out of memory"):
            pool.submit(signal.raise_signal, signal.SIGKILL).result()
        assert pool.submit(os.getenv, "SEAT").result() == "b"
        gate.touch()
        assert bystander.result() == 0


def test_leaving_does_not_wait_for_calls_that_have_begun():
    with open_executor(1, None) as pool:
        pool.submit(int).result()
        begun, waiting = pool.submit(time.sleep, 1000), pool.submit(int)
        while not begun.running():
            time.sleep(0.01)
    assert isinstance(begun.exception(), WorkerDiedError)
    assert waiting.cancelled()


def test_a_broken_pool_is_relieved_by_workers_with_its_initializer(tmp_path, capsys):
    with ProcessPoolExecutor(1, SPAWN, os.chdir, (tmp_path,)) as own, read_executor(own) as pool:
        guilty, waiting = pool.submit(os._exit, 3), pool.submit(os.getcwd)
        assert isinstance(guilty.exception(), WorkerDiedError)
        assert waiting.result() == pool.submit(os.getcwd).result() == str(tmp_path)
    assert capsys.readouterr().err.count("a process of your pool died") == 1


def test_an_initializer_that_never_returns_is_given_up(monkeypatch):
    monkeypatch.setattr(workers, "_INITIALISING", 0.1)
    with Workers([{}], initializer=signal.pause) as pool:
        errors = [pool.submit(int).exception() for _ in range(2)]
    assert all("initializer does not return" in str(error) for error in errors)


def test_sys_exit_on_a_worker_is_an_error_of_that_call():
    with Workers([{}]) as pool, pytest.raises(js.InputError, match=r"called sys.exit\(4\)"):
        payloads.submit(pool, "it", sys.exit, 4).result()


@pytest.mark.slow
def test_the_innocent_members_of_a_family_finish_with_the_same_bits(monkeypatch):
    def run(bundle, run=shards._run_on_worker):
        if any(problem.name == "ackley" for problem in bundle[0].layout.family):
            raise WorkerDiedError("its worker process died")
        return run(bundle)

    monkeypatch.setattr(shards, "_run_on_worker", run)
    with ThreadPoolExecutor(1) as pool:
        study = js.run_study(["sphere", "ackley", "step"], executor=pool, **OPTIONS)
    assert study.failures == {("ackley", "a"): "its worker process died"}
    assert_others_finished(study, "sphere", "step")


@pytest.mark.slow
def test_with_a_users_pool_only_the_guilty_cells_fail(model):
    problems = [f"{model}:crash", "branin"]
    with ProcessPoolExecutor(1, SPAWN) as pool:
        study = js.run_study(problems, executor=pool, **OPTIONS)
    assert study.failures == {("crash", "a"): "its worker process died with exit code 3"}
    assert_others_finished(study, "branin")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # Dask's own, about the worker that dies
def test_with_dask_too(model, local_cluster):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(1) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        study = js.run_study([f"{model}:crash", "branin"], executor=client, **OPTIONS)
    assert list(study.failures) == [("crash", "a")]
    assert "died each time that Dask ran it" in study.failures["crash", "a"]
    assert_others_finished(study, "branin")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # Dask's own
@pytest.mark.parametrize("given", [lambda client: client, Client.get_executor])
def test_a_cluster_without_workers_gets_one_note_each_time(local_cluster, monkeypatch, given):
    notes = queue.Queue()
    monkeypatch.setattr(clusters, "notify", notes.put)
    monkeypatch.setattr(clusters, "_PATIENCE", 0.05)
    with (
        local_cluster(0, processes=False, protocol="tcp") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        executor = read_executor(given(client))
        for seconds in (0.5, 0.6):
            future = executor.submit(time.sleep, seconds)
            assert f"dask worker {cluster.scheduler_address}" in notes.get(timeout=30)
            time.sleep(0.3)
            cluster.scale(1)
            assert future.result(60) is None
            assert notes.empty()
            cluster.scale(0)
            while client.nthreads():
                time.sleep(0.05)
