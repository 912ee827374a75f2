"""Names that Windows refuses or rewrites are refused before any work, or never made."""

import errno
import stat
from pathlib import Path, PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoproj
from geoproj import OutputError
from geoproj.cli.system import expanded
from geoproj.files import whole_file, writing
from geoproj.result.storage.stored import file_names


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("NUL", "device"),
        ("con.2040", "device"),
        ("Aux/results", "device"),
        ("results.", "dot or the space"),
        ("results /2040", "dot or the space"),
        ("run 10:30", "no ':'"),
        ('results"', "no '\"'"),
    ],
)
@pytest.mark.parametrize("arguments", ["run absent.csv --out", "init"])
def test_a_name_that_windows_cannot_keep_is_refused(
    command, on_windows, tmp_path, monkeypatch, arguments, name, fault
):
    monkeypatch.chdir(tmp_path)
    done = command(*arguments.split(), name)
    assert done.code == 2 and fault in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["console.txt", "com10.txt", "a/../Łódź [1] 50%.txt", ".hidden"])
def test_names_that_only_look_odd_are_written(tmp_path, on_windows, name):
    (tmp_path / "a").mkdir()
    with whole_file(tmp_path / name) as file:
        file.write_bytes(b"x")
    assert (tmp_path / name).read_bytes() == b"x"


AWKWARD = ["CON", "con", "Nul.", "a:b", "A b", "a B", "lpt1 ", "é" * 300]
LABELS = st.sampled_from(AWKWARD) | st.lists(st.sampled_from("aAŁé1²:.\\/ *北")).map("".join)


@given(st.lists(LABELS, unique=True))
def test_scenarios_and_parents_get_names_that_windows_keeps_apart(labels):
    names = list(file_names(labels).values())
    assert len({name.casefold() for name in names}) == len(labels)
    for name in names:
        assert not PureWindowsPath(name).is_reserved()
        assert name.replace("-", "").isalnum() and name.isascii() and len(name) < 70


def test_scenarios_named_as_devices_are_stored_and_found(old, tmp_path):
    old.save(tmp_path)
    assert sorted(path.name for path in (tmp_path / "scenarios").iterdir()) == ["nul-2", "nul-3"]
    assert list(geoproj.load(tmp_path).scenarios) == ["NUL", "nul."]


def test_a_path_too_long_is_refused_before_the_work(command, tmp_path, monkeypatch):
    monkeypatch.setattr("geoproj.files.windows.limits_paths", lambda: True)
    done = command("run", "absent.csv", "--out", tmp_path / ("x" * 180))
    assert done.code == 2 and "259 characters" in done.err


def test_a_path_that_grows_too_long_is_not_called_missing(tmp_path, monkeypatch):
    monkeypatch.setattr("geoproj.files.windows.limits_paths", lambda: True)
    with pytest.raises(OutputError, match="259 characters"), writing(tmp_path):
        raise FileNotFoundError(errno.ENOENT, "Not found", str(tmp_path / ("x" * 250)))


def test_a_folder_marked_read_only_like_documents_is_written(tmp_path, on_windows, monkeypatch):
    real = Path.stat

    def marked(path, **options):
        found = real(path, **options)
        return type(found)((stat.S_IFDIR | 0o555, *found[1:])) if path == tmp_path else found

    monkeypatch.setattr(Path, "stat", marked)
    with whole_file(tmp_path / "a.txt") as file:
        file.write_bytes(b"x")
    assert (tmp_path / "a.txt").read_bytes() == b"x"


def test_wildcards_are_expanded_and_nothing_else(tmp_path, monkeypatch, on_windows):
    monkeypatch.chdir(tmp_path)
    for name in ("t2.xlsx", "t1.xlsx", "t[1].xlsx", "~$t1.xlsx"):
        Path(name).touch()
    assert expanded(["*.xlsx"]) == ["t1.xlsx", "t2.xlsx", "t[1].xlsx"]
    assert expanded(["~/a.csv"]) == [str(Path.home() / "a.csv")]
    kept = ["t[1].xlsx", "~ a + b", "y ~ a*b", "%PATH%", "$PATH"]
    assert expanded(kept) == kept
