"""Text has the same bytes on every system, and printing it never fails."""

import ast
import errno
import io
import json
import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from checks import contents, quick

import geoproj
from geoproj.cli import main

NAME = "Łódź"


@pytest.fixture
def redirected(monkeypatch, tmp_path):
    """Runs the command with the streams that Windows gives it after `> out.txt 2> err.txt`."""

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n") for _ in range(2))
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", ["geoproj", *arguments])
            patch.setattr("signal.signal", lambda *_: None)
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            main()
        err.flush()
        return stop.value.code, out.buffer.getvalue(), err.buffer.getvalue()

    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    return run


@pytest.fixture
def counts(world, tmp_path):
    world.population.assign(name=NAME).to_csv(tmp_path / "counts.csv", index=False)
    return "counts.csv"


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (f"init {NAME} --example madrid-2002", 0),
        (f"run counts.csv --boundaries none --to 2025 --interval 0 --no-report --out {NAME}", 0),
        ("read counts.csv", 0),
        (f"run {NAME}.csv", 2),
        (f"run --{NAME}", 2),
    ],
)
def test_redirected_output_is_utf8(redirected, on_windows, counts, arguments, status):
    code, out, err = redirected(*arguments.split())
    assert code == status
    assert NAME in (out + err).decode("utf-8")
    assert b"\r" not in out + err


def test_an_encoding_that_the_user_chose_is_kept(redirected, on_windows, monkeypatch, counts):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    code, out, _ = redirected("init", NAME, "--example", "madrid-2002")
    assert code == 0 and r"\u0141ód\u017a" in out.decode("cp1252")
    code, out, _ = redirected("read", counts)
    assert code == 0 and set(pd.read_csv(io.BytesIO(out), encoding="utf-8")["name"]) == {NAME}


def test_json_is_utf8_whatever_was_chosen(redirected, monkeypatch, world, tmp_path):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    areas = world.boundaries.assign(code=[f"{NAME}{number}" for number in range(6)])
    areas.to_parquet(tmp_path / "map.parquet")
    code, out, _ = redirected("weights", "map.parquet", "--code-column", "code", "--json")
    assert code == 0 and f"{NAME}0" in json.loads(out.decode("utf-8"))["neighbours"]


def test_a_closed_pipe_ends_the_command_quietly(monkeypatch, on_windows):
    def print_to_nobody(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w", encoding="utf-8") as pipe, monkeypatch.context() as patch:
        patch.setattr("signal.signal", lambda *_: None)
        patch.setattr("geoproj.cli.app", print_to_nobody)
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(SystemExit) as stop:
            main()
    assert stop.value.code == 1


def test_results_have_the_same_line_endings_everywhere(new, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "linesep", "\r\n")
    new.save(tmp_path)
    for name in ("areas.shp", "areas.json", "areas.geojson"):
        new.export(tmp_path / name)
    texts = {n: c for n, c in contents(tmp_path).items() if n.endswith(("csv", "json", "html"))}
    assert "areas_fields.csv" in texts
    assert [name for name, content in texts.items() if b"\r\n" in content] == []


def keywords_needed(call):
    """What a call must state, if it is not to follow the system. ruff sees only some of these."""
    name = getattr(call.func, "attr", None)
    if name and ast.unparse(call.func.value) in ("archive", "formatter"):
        return set()
    if name == "open":
        mode = getattr(call.args[0], "value", "b") if call.args else "r"
        return set() if "b" in mode else {"encoding"} if mode == "r" else {"encoding", "newline"}
    needs = {
        "read_text": {"encoding"},
        "write_text": {"encoding", "newline"},
        "to_csv": {"lineterminator"},
    }
    return needs.get(name, set())


def test_no_text_file_follows_the_systems_encoding_or_newline():
    faults = []
    for path in Path(geoproj.__file__).parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if any(word in source for word in (".open(", "_text(", ".to_csv(")):
            calls = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
            faults += [
                f"{path.name}:{call.lineno}"
                for call in calls
                if keywords_needed(call) - {keyword.arg for keyword in call.keywords}
            ]
    assert faults == []


def test_bom_marks_the_tables_for_excel_and_they_read_back_the_same(world, tmp_path):
    people = world.population.assign(name=NAME, code="0" + world.population["code"].astype(str))
    result = quick(people, to=2025, age_groups=[0, 65], bom=True, scenarios={"a": {"migration": 1}})
    result.save(tmp_path)
    tables = list(tmp_path.rglob("*.csv"))
    assert tables and all(path.read_bytes().startswith(b"\xef\xbb\xbf") for path in tables)
    pd.testing.assert_frame_equal(geoproj.load(tmp_path).indicators, result.indicators)


def test_tables_have_no_bom_unless_it_is_asked_for(old, tmp_path):
    old.save(tmp_path)
    assert (tmp_path / "population.csv").read_bytes().startswith(b"code,")


def test_bom_says_that_it_does_nothing_for_other_formats(world):
    result = quick(world.population, to=2025, bom=True, format="parquet")
    assert any("bom" in note and "no effect" in note for note in result.notes)
