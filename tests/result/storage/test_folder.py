"""A folder of results changes whole, or not at all."""

import errno
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from checks import assert_sound, contents, quick

import geoproj
from geoproj import OutputError


@pytest.fixture(scope="module")
def small():
    world = geoproj.simulate(12, parents=2)
    return [
        quick(
            world.population, world.boundaries, parent_by="parent", to=to, ages=5, scenarios=named
        )
        for to, named in [(2026, {"../Más": {"migration": 3}}), (2027, {})]
    ]


@pytest.mark.parametrize("own", ["notes.txt", "mine/notes.txt"])
def test_a_new_run_replaces_the_old_one_and_keeps_the_users_files(small, tmp_path, own):
    out = tmp_path / "out"
    small[0].save(out, "parquet")
    stale = geoproj.load(out)
    (out / own).parent.mkdir(exist_ok=True)
    (out / own).write_text("mine")
    small[1].save(out)
    assert set(contents(out)) == {
        own,
        "run.json",
        *json.loads((out / "run.json").read_text())["files"],
    }
    assert not any(name.endswith(".parquet") for name in contents(out))
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    with pytest.raises(OutputError, match="another run"):
        stale.table("components")


def test_a_file_that_no_run_wrote_is_never_replaced(small, tmp_path):
    (tmp_path / "population.csv").write_text("the input")
    with pytest.raises(OutputError, match=r"population\.csv"):
        small[0].save(tmp_path)
    assert contents(tmp_path) == {"population.csv": b"the input"}


def test_a_full_disk_leaves_the_earlier_results(small, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    small[0].save(tmp_path / "out")
    before = contents(tmp_path)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OutputError, match="No space left"):
        small[1].save(tmp_path / "out")
    assert contents(tmp_path) == before


INTERRUPTED = """
import os, resource, signal, sys, geoproj
from pathlib import Path
result = geoproj.load(sys.argv[1])
def die(*_): os.kill(os.getpid(), signal.SIGKILL)
{}
result.save(sys.argv[2])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
@pytest.mark.parametrize(
    ("fault", "year"),
    [
        ("os.fsync = die", 2026),
        (
            "signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
            "resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))",
            2026,
        ),
        ("os.chdir(sys.argv[2]); Path.replace = die", 2027),
    ],
    ids=["killed while writing", "out of space", "killed while moving in place"],
)
def test_a_run_that_dies_leaves_one_whole_result(small, tmp_path, fault, year):
    small[0].save(tmp_path / "out")
    small[1].save(tmp_path / "new")
    done = subprocess.run(
        [sys.executable, "-Bc", INTERRUPTED.format(fault), tmp_path / "new", tmp_path / "out"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == -9 or "OutputError" in done.stderr.splitlines()[-1]
    found = geoproj.load(tmp_path / "out")
    assert_sound(found)
    assert found.population["year"].max() == year
    small[1].save(tmp_path / "out")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["new", "out"]


def test_two_runs_into_one_folder_never_mix(small, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda result: result.save(tmp_path / "out"), small * 2))
    found = geoproj.load(tmp_path / "out")
    assert_sound(found)
    assert set(contents(tmp_path / "out")) == {"run.json", *found.run["files"]}
    assert bool(found.scenarios) == (found.run["options"]["to"] == 2026)
