"""Check that the built site shows every public name: python .ci/built_reference.py SITE.

The top-level package imports lazily, which could hide its names from mkdocstrings.
"""

import inspect
import re
import sys
from pathlib import Path

from surface import exported

# These three only repeat names of the top level.
REPEATED = ("geoproj.errors.", "geoproj.result.", "geoproj.study.")


def missing_from(site: Path) -> list[str]:
    """Name what has no heading, of the public names, a method and a returned class."""
    pages = site.glob("reference/api/*/index.html")
    html = "".join(page.read_text(encoding="utf-8") for page in pages)
    headings = set(re.findall(r'<h\d [^>]*id="([\w.]+)"', html))
    names = {
        name
        for name, item in exported().items()
        if not inspect.ismodule(item) and not name.startswith(REPEATED)
    }
    names |= {"geoproj.Result.table", "geoproj.examples.simulator.Simulation"}
    return sorted(names - headings)


if __name__ == "__main__":
    if missing := missing_from(Path(sys.argv[1])):
        sys.exit(f"The reference lacks {', '.join(missing)}.")
