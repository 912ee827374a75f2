"""The language that a study or a run states, found without validating either.

An error in a study should be told in the study's language, even if the study cannot be read.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from geoproj.messages.catalogue import ENGLISH, languages

RUN_FILE = "run.json"
_LANG_KEY = re.compile(r"""^[ \t"']*lang["' \t]*=\s*["']([\w-]+)""", re.IGNORECASE | re.MULTILINE)
_FIRST_SECTION = re.compile(r"^\s*\[+[\w.\"' -]+\]+\s*(?:#.*)?$", re.MULTILINE)


def stated_language(sources: Iterable[object]) -> str | None:
    """The first language stated by a study, a result, or the path of either."""
    for source in sources:
        lang = stated_language(source) if isinstance(source, list | tuple) else _of(source)
        if isinstance(lang, str) and lang in languages():
            return lang
    return None


def _of(source: object) -> object:
    if isinstance(source, str | PathLike):
        with suppress(OSError, ValueError):
            return _of_path(Path(source))
    elif hasattr(type(source), "model_fields_set"):
        return getattr(source, "lang", None)
    return _of_run(getattr(source, "run", None))


def _of_path(path: Path) -> object:
    if path.suffix.lower() == ".toml" and path.is_file():
        # The key is ASCII in any encoding, once UTF-16's zeros are gone.
        text = path.read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
        found = _LANG_KEY.search(_FIRST_SECTION.split(text)[0])
        return found and found[1]
    run = path if path.name == RUN_FILE else path / RUN_FILE
    return _of_run(json.loads(run.read_bytes()))


def _of_run(run: object) -> object:
    """A run records English when nobody chose a language, so that states nothing."""
    options = run.get("options") if isinstance(run, dict) else None
    lang = options.get("lang") if isinstance(options, dict) else None
    return None if lang == ENGLISH else lang
