"""However the tasks are run, the results are the same."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from checks import contents

import geoproj

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and terminals")


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    world = geoproj.simulate(120, parents=12)

    def run(**how):
        folder = tmp_path_factory.mktemp("run")
        options = {
            "parent_by": "parent",
            "to": 2030,
            "report": False,
            "scenarios": {"low": {"fertility": 0.8}},
        }
        geoproj.project(world.population, world.boundaries, **options, **how).save(folder)
        return {name: data for name, data in contents(folder).items() if name.endswith(".csv")}

    return run


def test_threads_and_processes(tables):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert tables(jobs=1) == tables(jobs=3) == tables(executor=pool)


def test_calibrating_beside_the_fit_changes_nothing(monkeypatch):
    monkeypatch.setattr("geoproj.api.projecting.AREAS_CALIBRATED_MEANWHILE", range(100))
    world = geoproj.simulate(12, parents=3)
    options = {"parent_by": "parent", "to": 2027, "report": False}
    alone, beside = (
        geoproj.project(world.population, world.boundaries, **options, jobs=jobs) for jobs in (1, 2)
    )
    assert beside.diagnostics["intervals"]["origins"]
    assert beside.diagnostics == alone.diagnostics
    assert beside.table("indicators").equals(alone.table("indicators"))


@posix
def test_dask_with_a_worker_killed_mid_run(tables):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
        ]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL) for _ in range(2)]

        def kill_one(stage, done):
            if (stage, done) == ("Estimating", 4):
                workers[0].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            assert tables(executor=address, progress=kill_one) == tables(jobs=1)
            assert [worker.poll() for worker in workers] == [-signal.SIGKILL, None]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@posix
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(files):
    import pty

    ours, theirs = pty.openpty()
    arguments = ["run", files.table, "--boundaries", files.map, "--to", "2200", "--out", files.out]
    start = "import signal; signal.signal(2, signal.default_int_handler); import geoproj.__main__"
    process = subprocess.Popen(
        [sys.executable, "-c", start, *arguments], stderr=theirs, env=os.environ | {"TERM": "xterm"}
    )
    os.close(theirs)
    shown, deadline = b"", time.monotonic() + 120
    while b"Estimating" not in shown and time.monotonic() < deadline:
        shown += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    os.close(ours)
    assert sorted(path.name for path in files.out.parent.iterdir()) == ["counts.csv", "map.gpkg"]
