"""Every file appears whole or not at all, and a failure is a clear error."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import geopandas as gpd
import matplotlib.font_manager  # noqa: F401 (it writes its cache now, while there is room)
import pyogrio
import pytest
from checks import contents, quick

import geoproj
from geoproj import OutputError
from geoproj.files import whole_file

resource = pytest.importorskip("resource", reason="needs POSIX limits")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture(scope="module")
def small(simulated):
    return quick(simulated.population, simulated.boundaries, to=2025, age_groups=[0, 15, 65])


@contextmanager
def room_for(size):
    """No file can grow past this many bytes, as on a disk that fills."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        # A module that is first imported now would be cached cut short, and never load again.
        with patch.object(sys, "dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", ["shp", "geojson", "gpkg", "parquet", "xlsx", "px", "json"])
def test_an_export_to_a_full_disk_leaves_the_earlier_one(small, tmp_path, suffix):
    path = tmp_path / f"areas.{suffix}"
    small.export(path)
    before = contents(tmp_path)
    largest = max(len(content) for content in before.values())
    for size in (0, largest // 10, largest // 2, largest * 9 // 10, largest - 40):
        with pytest.raises(OutputError, match=rf"areas\.{suffix}: cannot be"), room_for(size):
            small.export(path)
        assert contents(tmp_path) == before
        assert len(list(tmp_path.iterdir())) == len(before)


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf", ".prj", ".cpg", ".gpkg"])
def test_a_file_that_gdal_cuts_short_in_silence_is_refused(small, tmp_path, monkeypatch, suffix):
    write = pyogrio.write_dataframe

    def cut_short(areas, path, **options):
        write(areas, path, **options)
        part = path.with_suffix(suffix)
        os.truncate(part, part.stat().st_size * 3 // 4)

    monkeypatch.setattr(pyogrio, "write_dataframe", cut_short)
    with pytest.raises(OutputError, match="disk may be full"):
        small.export(tmp_path / ("areas.gpkg" if suffix == ".gpkg" else "areas.shp"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["A.SHP", "A.GeoJSON", "A.GPKG"])
def test_a_suffix_in_capitals_is_written(small, tmp_path, name):
    small.export(tmp_path / name)
    (path,) = (path for path in tmp_path.iterdir() if path.name.lower() == name.lower())
    assert len(gpd.read_file(path, layer=0)) == 25


@pytest.mark.parametrize(
    "arguments",
    [
        "map results growth --out new/map.html",
        "map results growth --out new/map.png",
        "map results growth --out new/map.pdf",
        "map results growth --out new/map.svg",
        "export results --out new/report.html",
        "aggregate results --out new/zones",
        "init new/study --example madrid-2002",
        "init new/study --example districts",
    ],
)
def test_a_command_on_a_full_disk_writes_nothing(small, tmp_path, monkeypatch, command, arguments):
    monkeypatch.chdir(tmp_path)
    small.save("results")
    with room_for(3000):
        done = command(*arguments.split())
    assert done.code == 2
    assert "Error: new/" in done.err and "cannot be written" in done.err
    assert contents(tmp_path / "new") == {}


def test_printing_to_a_full_disk_is_an_error(files, tmp_path):
    with (tmp_path / "printed.csv").open("wb") as printed, room_for(3000):
        done = subprocess.run(
            [sys.executable, "-B", "-m", "geoproj", "read", files.table],
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("Error: The output is incomplete")


@pytest.mark.parametrize("protected", [".", "population.csv", "run.json"])
def test_protected_results_are_not_replaced(small, tmp_path, protected):
    small.save(out := tmp_path / "out")
    before = contents(tmp_path)
    (out / protected).chmod(0o555)
    with pytest.raises(OutputError, match="write-protected"):
        geoproj.load(out).save(out, "parquet")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("protected", [".", "areas.shp", "areas.dbf"])
def test_a_protected_export_is_not_replaced(small, result, tmp_path, protected):
    small.export(tmp_path / "areas.shp")
    before = contents(tmp_path)
    (tmp_path / protected).chmod(0o555)
    with pytest.raises(OutputError, match="write-protected"):
        result.export(tmp_path / "areas.shp")
    assert contents(tmp_path) == before


def test_files_that_belong_together_are_replaced_together(tmp_path, monkeypatch):
    for name in ("a.shp", "a.dbf"):
        (tmp_path / name).write_text("old")
    replace = Path.replace

    def failing(source, target):
        if target == tmp_path / "a.shp" and source.read_text() == "new":
            raise PermissionError("in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    monkeypatch.setattr("geoproj.files.locks.WAITS", ())
    with pytest.raises(OutputError, match="in use"), whole_file(tmp_path / "a.shp") as file:
        for suffix in (".shp", ".dbf", ".prj"):
            file.with_suffix(suffix).write_text("new")
    assert contents(tmp_path) == {"a.shp": b"old", "a.dbf": b"old"}
