"""A file that another program has open is named, and nothing is left half replaced."""

import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from checks import contents, quick
from mock_tables import serve_pxweb

import geoproj
from geoproj import OutputError
from geoproj.files import whole_file
from geoproj.result.storage.folder import files_in, finish_interrupted, whole_folder
from geoproj.result.storage.strict_json import as_json

OLD = ["a.csv", "b.csv", "scenarios/low/a.csv"]
NEW = ["a.csv", "c.csv", "scenarios/high/a.csv"]
# Three files and a manifest leave, and as many arrive.
MOVES = 8
FOR_GOOD = 1000


def write_folder(folder, names, content, meanwhile=lambda: None):
    with whole_folder(folder) as staging:
        for name in names:
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).write_bytes(content)
        (staging / "run.json").write_bytes(as_json({"files": files_in(staging)}).encode())
        meanwhile()


def write_parts(path, content):
    with whole_file(path) as file:
        for suffix in (".shp", ".dbf", ".shx"):
            file.with_suffix(suffix).write_bytes(content)


def everything(folder):
    """The files with their bytes, and the folders too, hidden or empty."""
    return contents(folder), sorted(path.relative_to(folder) for path in folder.rglob("*"))


def asks_to_close(name):
    return pytest.raises(OutputError, match=rf"{re.escape(name)} is open in another program")


@pytest.fixture
def out(tmp_path, on_windows):
    write_folder(tmp_path / "out", OLD, b"old")
    (tmp_path / "out/mine.txt").write_bytes(b"mine")
    return tmp_path / "out"


@pytest.fixture
def replaced(tmp_path):
    write_folder(tmp_path / "expected", NEW, b"new")
    (tmp_path / "expected/mine.txt").write_bytes(b"mine")
    return everything(tmp_path / "expected")


@pytest.mark.parametrize("name", [*OLD, "run.json"])
@pytest.mark.parametrize("when", ["before", "during the work", "after the last check"])
def test_an_open_file_is_named_and_the_folder_stays(out, opened, monkeypatch, name, when):
    before = everything(out)
    if when == "after the last check":
        monkeypatch.setattr("geoproj.result.storage.folder.require_closed", lambda *_: None)
    with ExitStack() as programs, asks_to_close(str(Path("out", name))):
        if when == "before":
            programs.enter_context(opened(out / name))
            write_folder(out, NEW, b"new", lambda: pytest.fail("the work began"))
        write_folder(out, NEW, b"new", lambda: programs.enter_context(opened(out / name)))
    assert everything(out) == before


def test_every_open_file_is_named_at_once(out, opened):
    both = pytest.raises(OutputError, match=r"a\.csv.*b\.csv are open")
    with opened(out / "a.csv"), opened(out / "b.csv"), both:
        write_folder(out, NEW, b"new")


def test_the_users_own_open_file_is_no_obstacle(out, opened, replaced):
    with opened(out / "mine.txt"):
        write_folder(out, NEW, b"new")
    assert everything(out) == replaced


@pytest.mark.parametrize("is_checked", [True, False])
def test_a_scanners_passing_lock_is_waited_for(
    out, opened, waits, replaced, monkeypatch, is_checked
):
    if not is_checked:
        monkeypatch.setattr("geoproj.result.storage.folder.require_closed", lambda *_: None)
    with ExitStack() as scanner:
        scanner.enter_context(opened(out / "b.csv"))
        waits.then = scanner.close
        write_folder(out, NEW, b"new")
    assert waits.seconds
    assert everything(out) == replaced


@pytest.mark.parametrize("number", range(MOVES))
@pytest.mark.parametrize("error", [None, KeyboardInterrupt()])
def test_a_failure_at_any_move_is_undone(out, failing_moves, number, error):
    before = everything(out)
    expected = (
        pytest.raises(type(error)) if error else pytest.raises(OutputError, match="unchanged")
    )
    with failing_moves([number], error), expected:
        write_folder(out, NEW, b"new")
    finish_interrupted(out)
    assert everything(out) == before


@pytest.mark.parametrize("number", range(1, MOVES))
def test_a_failure_that_cannot_be_undone_is_told_and_mended(out, failing_moves, replaced, number):
    with failing_moves(range(number, FOR_GOOD)):
        for attempt in (lambda: write_folder(out, NEW, b"new"), lambda: geoproj.load(out)):
            with pytest.raises(OutputError, match="only partly replaced") as raised:
                attempt()
            assert "unchanged" not in str(raised.value)
    shown = {content for name, content in contents(out).items() if name in (*OLD, *NEW)}
    assert shown != {b"old", b"new"}
    finish_interrupted(out)
    assert contents(out) == replaced[0]


@pytest.mark.parametrize("suffix", [".shp", ".dbf", ".shx", ".prj", ".cpg", "_fields.csv"])
def test_a_shapefile_with_an_open_part_stays_whole(new, tmp_path, opened, suffix):
    for ending in (".shp", ".dbf", ".shx", ".prj", ".cpg", "_fields.csv"):
        (tmp_path / f"areas{ending}").write_bytes(b"old")
    before = everything(tmp_path)
    with opened(tmp_path / f"areas{suffix}"), asks_to_close(f"areas{suffix}"):
        new.export(tmp_path / "areas.shp")
    assert everything(tmp_path) == before


@pytest.mark.parametrize("number", range(6))
def test_a_failure_between_a_shapefiles_parts_is_undone(tmp_path, failing_moves, number):
    write_parts(tmp_path / "a.shp", b"old")
    before = everything(tmp_path)
    with failing_moves([number]), pytest.raises(OutputError, match="unchanged"):
        write_parts(tmp_path / "a.shp", b"new")
    assert everything(tmp_path) == before


def test_parts_that_cannot_go_back_are_kept_and_pointed_to(tmp_path, failing_moves):
    write_parts(tmp_path / "a.shp", b"old")
    with failing_moves(range(4, FOR_GOOD)), pytest.raises(OutputError) as raised:
        write_parts(tmp_path / "a.shp", b"new")
    (kept,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert contents(kept) == dict.fromkeys(["a.shp", "a.dbf", "a.shx"], b"old")
    assert str(kept) in str(raised.value) and "unchanged" not in str(raised.value)


@pytest.mark.parametrize("name", ["t.json", "t.json.parts/part-0002.json"])
def test_a_download_is_replaced_with_its_parts_or_not_at_all(services, tmp_path, opened, name):
    url = serve_pxweb(services, 1, 7, 7)
    geoproj.fetch.pxweb(url, tmp_path / "t.json")
    before = everything(tmp_path)
    with opened(tmp_path / name), asks_to_close(Path(name).name):
        geoproj.fetch.pxweb(url, tmp_path / "t.json", select={"region": "A2"})
    assert everything(tmp_path) == before


@pytest.mark.parametrize("name", ["counts.xlsx", "study.toml"])
def test_an_input_that_cannot_even_be_read_is_named(
    command, tmp_path, on_windows, monkeypatch, name
):
    def refuse(path, *_, **__):
        raise PermissionError(13, "Permission denied", str(path))

    (tmp_path / name).touch()
    monkeypatch.setattr(Path, "open", refuse)
    done = command("check", tmp_path / name)
    assert done.code == 2
    assert f"{name} cannot be read (Permission denied). Close any program" in done.err


def test_an_index_or_a_journal_goes_with_its_file(tmp_path, on_windows):
    write_folder(tmp_path, ["results.gpkg"], b"old")
    for name in ("results.gpkg-wal", "a.qix", "a.prj", "a.qml"):
        (tmp_path / name).write_bytes(b"old")
    write_folder(tmp_path, ["results.gpkg"], b"new")
    write_parts(tmp_path / "a.shp", b"new")
    assert [name for name, content in contents(tmp_path).items() if content == b"old"] == ["a.qml"]


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("run absent.csv --out out", "out/a.csv"),
        ("demo --out out", "out/a.csv"),
        ("estimate absent.csv --out out", "out/a.csv"),
        ("backtest absent.csv --out out", "out/a.csv"),
        ("flows absent.csv --out out", "out/a.csv"),
        ("compare absent gone --out out", "out/a.csv"),
        ("revise absent gone.csv --out out", "out/a.csv"),
        ("map absent growth --out map.png", "map.png"),
        ("weights absent.gpkg --out w.gal", "w.gal"),
    ],
)
def test_a_command_names_the_open_file_before_it_reads_anything(
    out, opened, command, monkeypatch, arguments, name
):
    monkeypatch.chdir(out.parent)
    (out / "run.json").write_bytes(as_json({"kind": "comparison", "files": OLD}).encode())
    Path(name).touch()
    with opened(Path(name)):
        done = command(*arguments.split())
    assert done.code == 2
    assert f"{Path(name)} is open in another program. Close it" in done.err


@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx"])
def test_a_loaded_result_holds_no_file_open(world, tmp_path, on_windows, format):
    quick(world.population, to=2025, age_groups=[0, 65]).save(tmp_path / "out", format)
    loaded = geoproj.load(tmp_path / "out")
    assert len(loaded.population)
    write_folder(tmp_path / "out", NEW, b"new")
    with pytest.raises(OutputError, match="another run"):
        loaded.table("components")
    assert files_in(tmp_path / "out") == sorted([*NEW, "run.json"])
