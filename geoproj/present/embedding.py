"""Put data and the package's own files into a page."""

import json
import posixpath
import re
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from jinja2 import Template

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
# What could end a script, or be taken for a template's or a script's syntax.
_RISKY = re.compile(r"[<>&{}`$']")
_IMPORT = re.compile(r'^import \{([^}]*)\} from "(\.[\w./-]+\.js)";', re.MULTILINE)
_EXPORT = re.compile(r"^export (?:async function|function|const|class) (\w+)", re.MULTILINE)


def script_json(data: Any) -> str:
    """JSON that is safe inside a <script>, whatever its texts hold.

    >>> print(script_json({"name": "</script>"}))
    {"name":"\\u003c/script\\u003e"}
    """
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    return _STRING.sub(
        lambda string: _RISKY.sub(lambda char: f"\\u{ord(char[0]):04x}", string[0]), text
    )


def listed(values: Any, decimals: int) -> list[Any]:
    """Nested lists of short numbers, with None for what is missing."""
    rounded = np.round(np.asarray(values, dtype=float), decimals)
    known = np.isfinite(rounded)
    whole = known & (rounded == np.rint(rounded)) & (np.abs(rounded) < 2**53)
    cells = rounded.astype(object)
    cells[whole], cells[~known] = rounded[whole].astype(np.int64).astype(object), None
    return list(cells.tolist())


def page_template(name: str) -> "Template":
    """A template that escapes whatever it is given, and refuses a name that it was not given."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("geoproj.present"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name)


def template_text(name: str) -> str:
    return files(__package__).joinpath("templates", name).read_text(encoding="utf-8")


def bundled(folder: str, entry: str = "main.js") -> str:
    """One script from a module and all that it imports, since a page in one file can load none.

    Each module runs once, in a scope of its own, after those that it imports.
    """
    scripts: dict[str, str] = {}

    def include(name: str) -> None:
        if name in scripts:
            return
        source = template_text(f"{folder}/{name}")

        def linked(statement: re.Match[str]) -> str:
            needed = posixpath.normpath(posixpath.join(posixpath.dirname(name), statement[2]))
            include(needed)
            return f'const {{{statement[1]}}} = modules["{needed}"];'

        exported = ", ".join(_EXPORT.findall(source))
        body = _IMPORT.sub(linked, source)
        body = re.sub(r"^export ", "", body, flags=re.MULTILINE)
        scripts[name] = f'modules["{name}"] = (() => {{\n{body}\nreturn {{ {exported} }};\n}})();'

    include(entry)
    return "\n".join(['"use strict";', "const modules = {};", *scripts.values()])


def stylesheet(folder: str) -> str:
    """The folder's style sheets as one, in the order of their names."""
    sheets = sorted(files(__package__).joinpath("templates", folder).iterdir(), key=str)
    return "\n".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
