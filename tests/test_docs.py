"""The manual's examples run, and its references are whole."""

import re
import shlex
from pathlib import Path

import pytest
from mock_tables import serve_the_guides_tables

from geoproj.cli import app
from geoproj.study.sections import Section

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize(
    "page",
    [*sorted((DOCS / "guides").glob("*.md")), DOCS.parent / "README.md"],
    ids=lambda page: page.stem,
)
def test_the_examples_run(page, command, tmp_path, monkeypatch, services):
    serve_the_guides_tables(services)
    monkeypatch.chdir(tmp_path)
    blocks, names = (
        re.findall(r"```(sh|python|toml)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL),
        {},
    )
    assert blocks
    for language, text in blocks:
        if language == "python":
            exec(text, names)
        elif language == "toml":
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        else:
            for line in re.findall(r"^geoproj (.*)", text, re.MULTILINE):
                done = command(*shlex.split(line))
                assert done.code == 0, done.err


def unmentioned(page, names):
    text = (DOCS / "reference" / page).read_text(encoding="utf-8")
    return [name for name in names if not re.search(rf"\b{name}\b", text)]


def descendants(cls):
    return [each for child in cls.__subclasses__() for each in (child, *descendants(child))]


def test_the_references_name_everything(result):
    sections = descendants(Section)
    assert not unmentioned(
        "study.md",
        [
            field.alias or name
            for section in sections
            for name, field in section.model_fields.items()
        ],
    )
    assert not unmentioned(
        "commands.md",
        [command.name or command.callback.__name__ for command in app.registered_commands],
    )
    columns = {
        re.sub("^age.*(?=_lower|_upper)", "", column)
        for name in result.tables
        for column in result.table(name)
    }
    assert not unmentioned("outputs.md", [*result.tables, *columns])


def test_the_guides_own_method_takes_under_forty_lines():
    page = (DOCS / "guides" / "own-method.md").read_text(encoding="utf-8")
    assert re.search(r"```python\n(.*?)```", page, re.DOTALL)[1].count("\n") < 40
