"""No English reaches an error, a note or the help without passing through `Message`."""

import ast
import re
from pathlib import Path

import pytest

import geoproj

ERRORS = {"GeoprojError", "InputError", "ModelError", "OutputError", "StudyError"}
# The position of the text among each call's arguments.
TEXT_AT = dict.fromkeys([*ERRORS, "say", "progress", "stage", "print_table"], 0) | {
    "Note": 1,
    "note_no_effect": 1,
}


def texts_of(call):
    name = getattr(call.func, "id", getattr(call.func, "attr", ""))
    adds_note = name == "add" and "notes" in ast.unparse(call.func)
    at = 1 if adds_note else TEXT_AT.get(name)
    # A page's `say` takes the key of a phrase.
    is_key = name == "say" and call.args and re.search(r"'[\w{}]+'", ast.unparse(call.args[0]))
    if at is not None and not is_key:
        yield from call.args[at : at + 1]
    yield from (keyword.value for keyword in call.keywords if keyword.arg == "help")


def is_plain_english(node):
    match node:
        case ast.Constant(value=str(text)):
            return bool(re.search("[A-Za-z]{2}", text))
        case ast.JoinedStr(values=pieces):
            return any(map(is_plain_english, pieces))
        case ast.BinOp(left=one, right=other) | ast.IfExp(body=one, orelse=other):
            return is_plain_english(one) or is_plain_english(other)
        case ast.Call(func=ast.Attribute(value=ast.Constant(), attr="format" | "join")):
            return True
    return False


def untranslatable(source):
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    return [
        text.lineno
        for call in calls
        for text in texts_of(call)
        if is_plain_english(text) or (isinstance(text, ast.JoinedStr) and is_error_or_note(call))
    ]


def is_error_or_note(call):
    """An f-string with no words of its own still turns its parts into English."""
    return re.search("Error$|Note$|add$", ast.unparse(call.func))


@pytest.mark.parametrize(
    "line",
    [
        'raise InputError("No table.")',
        'raise geoproj.StudyError(f"{path}: {error}")',
        'raise ModelError(Message("No fit.") + " Try again.")',
        'raise OutputError("; ".join(reasons))',
        'self.notes.add("kind", "Mended." if mended else Message("Left."))',
        'typer.Option(help="The year.")',
    ],
)
def test_the_search_finds_plain_text(line):
    assert untranslatable(line) == [1]


def test_all_text_for_people_is_a_message():
    package = Path(geoproj.__file__).parent
    assert not [
        f"{path.relative_to(package)}:{line}"
        for path in sorted(package.rglob("*.py"))
        for line in untranslatable(path.read_text(encoding="utf-8"))
    ]
