"""Studies that are killed, run twice at once, or run elsewhere give the bits of a plain one."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import assert_same_study, wait_for

import jaxswarm as js
from jaxswarm.study.file import read_study_file

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("processes")]


@pytest.fixture(scope="module")
def unbroken(lab):
    return js.run_study(**read_study_file(lab / "study.toml"))


def resume(lab, out, **options):
    return js.run_study(**read_study_file(lab / "study.toml"), out=out, report=False, **options)


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("runs/*/*/*.npz")}


@pytest.mark.parametrize(("blow", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_carries_on(lab, launch, tmp_path, unbroken, blow, code):
    (tmp_path / "gate").touch()
    process = launch()
    wait_for(tmp_path / "waiting")
    process.send_signal(blow)
    time.sleep(0.5)
    (tmp_path / "gate").unlink()
    assert process.wait(60) == code
    kept = stamps(tmp_path / "out")
    assert len(kept) == 2
    assert "4 of its runs are missing" in js.load_study(tmp_path / "out").failures["slow", "Blind"]
    assert_same_study(resume(lab, tmp_path / "out"), unbroken)
    assert kept.items() < stamps(tmp_path / "out").items()


def test_a_full_disk_leaves_no_half_shard(lab, launch, tmp_path, unbroken):
    process = launch(prelude="import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (2000, 2000))")
    assert process.wait(60) == 2
    assert "cannot write" in process.stderr.read()
    assert not [path for path in (tmp_path / "out" / "runs").rglob("*") if path.is_file()]
    assert_same_study(resume(lab, tmp_path / "out"), unbroken)


def test_a_second_process_waits_and_repeats_nothing(lab, launch, tmp_path, unbroken, capsys):
    (tmp_path / "gate").touch()
    first = launch()
    wait_for(tmp_path / "waiting")
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(resume, lab, tmp_path / "out")
        time.sleep(1)
        assert not second.done()
        (tmp_path / "gate").unlink()
    assert first.wait(60) == 0
    assert "another process" in capsys.readouterr().err
    assert_same_study(second.result(), unbroken)
    assert len(stamps(tmp_path / "out")) == 4


def test_local_workers(launch, tmp_path, unbroken):
    assert launch("--workers", "1").wait(120) == 0
    assert_same_study(js.load_study(tmp_path / "out"), unbroken)


def test_threads(lab, tmp_path, unbroken):
    with ThreadPoolExecutor(3) as pool:
        assert_same_study(resume(lab, tmp_path, executor=pool), unbroken)


@pytest.mark.filterwarnings("ignore")  # Dask's own, about the worker that dies
def test_a_dask_cluster_that_loses_a_worker(launch, tmp_path, unbroken, local_cluster):
    (tmp_path / "gate").touch()
    with local_cluster(2) as cluster:
        process = launch("--scheduler", cluster.scheduler_address)
        os.kill(int(wait_for(tmp_path / "waiting")), signal.SIGKILL)
        (tmp_path / "gate").unlink()
        assert process.wait(120) == 0
    assert_same_study(js.load_study(tmp_path / "out"), unbroken)
