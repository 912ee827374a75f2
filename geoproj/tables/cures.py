"""The flags that would settle a refusal, written so that they can be pasted."""

import json
import shlex
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

from geoproj.messages import Message, joined
from geoproj.tables.options import FILE_MARK, ReadOptions

# The key of `[read]` for each flag whose name differs from it.
KEY_OF_FLAG = {"column": "columns", "label": "labels", "stated-totals": "totals"}
MOST_CURES = 10
When = TypeVar("When", bound=str)


class Flag(NamedTuple):
    """`--column sex=Kyn` is `Flag("column", "Kyn", "sex")`."""

    flag: str
    value: str
    name: str | None = None


def column_flag(role: str, column: str) -> Flag:
    return Flag("column", column, role)


def select_flag(column: str, label: str) -> Flag:
    return Flag("select", label, column)


def label_flag(label: str, meaning: str) -> Flag:
    return Flag("label", meaning, label)


def nearest(word: str, known: Iterable[str]) -> list[str]:
    """The known word that was probably meant, if there is one."""
    by_lower = {choice.lower(): choice for choice in known}
    return [by_lower[near] for near in get_close_matches(word.lower(), by_lower, n=1)]


def offer(options: ReadOptions, cures: Mapping[When, list[Flag]]) -> str:
    """The end of a message: a line for each cure, which is keyed by when to use it.

    >>> print(offer(ReadOptions(), {"If it is the area": [column_flag("code", "Ort 2")]}).strip())
    If it is the area: --column 'code=Ort 2'
      In a study, that is under [read]: columns = {"code" = "Ort 2"}
      In Python: columns={"code": "Ort 2"}
    """
    if not cures:
        return ""
    shown = list(cures.items())[:MOST_CURES]
    lines = [when + ": " + _as_flags(flags, options.file) for when, flags in shown]
    keys = _as_keys(shown[0][1])
    if options.file:
        keys = {"files": {options.file: keys}}
    which = Message("that") if len(cures) == 1 else Message("the first")
    toml = ", ".join(f"{key} = {_written(value, ' = ')}" for key, value in keys.items())
    python = ", ".join(f"{key}={_written(value, ': ')}" for key, value in keys.items())
    lines += [
        Message("In a study, {which} is under [read]: {toml}", which=which, toml=toml),
        Message("In Python: {python}", python=python),
    ]
    return joined("\n  ", ["", *lines])


def _as_flags(flags: list[Flag], file: str | None) -> str:
    words = []
    for flag, value, name in flags:
        if flag == "select" and name:
            name = name.replace("=", " ")  # headings are matched without their punctuation
        text = value if name is None else f"{name}={value}"
        words += [f"--{flag}", f"{file}{FILE_MARK}{text}" if file else text]
    return shlex.join(words)


def _as_keys(flags: list[Flag]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for flag, value, name in flags:
        key = KEY_OF_FLAG.get(flag, flag.replace("-", "_"))
        if flag == "select":
            keys.setdefault(key, {}).setdefault(name, []).append(value)
        elif name is not None:
            keys.setdefault(key, {})[name] = value
        elif flag == "add-up":
            keys.setdefault(key, []).append(value)
        else:
            keys[key] = value
    return keys


def _written(value: object, separator: str) -> str:
    """Texts, lists and tables are the same in TOML and Python, but for a key's separator."""
    return json.dumps(value, ensure_ascii=False, separators=(", ", separator))
