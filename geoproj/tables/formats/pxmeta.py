"""What the header of a PC-Axis file declares: periods, totals, hierarchies, roles and units."""

import re

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.formats.declarations import parents_of, settled_roles
from geoproj.tables.raw import RawTable, Statement

# VALUES("sex")="Men","Women"; is kept as {("VALUES", "sex"): ["Men", "Women"]}.
Keywords = dict[tuple[str, ...], list[str]]
# Stands for the colon in "parent":"child", since a code may hold a colon of its own.
PARENT_OF = "\x1f:\x1f"
# For each of TLIST's scales: the periods in a year, and how one is written.
_SCALES = {
    "A": (1, "{year}"),
    "H": (2, "{year}S{part}"),
    "Q": (4, "{year}Q{part}"),
    "M": (12, "{year}M{part:02}"),
}
# The specification leaves VARIABLE-TYPE free. These are the words and letters in use.
_VARIABLE_TYPES = {
    "area": ("G", "GEOGRAPHICAL", "GEO", "REGION"),
    "year": ("T", "TIME"),
    "measure": ("CONTENT", "CONTENTS"),
}


def periods_of(where: str, timeval: str) -> list[str]:
    """List the periods of a TIMEVAL, which gives either all of them or the first and the last.

    >>> periods_of("", 'TLIST(Q1, "20214"-"20222")')
    ['2021Q4', '2022Q1', '2022Q2']
    >>> periods_of("", 'TLIST(A1),"2020","2022"')
    ['2020', '2022']
    """
    match = re.match(r"\s*TLIST\s*\(\s*([A-Z])1?(.*)", timeval.upper(), re.DOTALL)
    if not match or match[1] not in _SCALES:
        raise InputError(
            Message(
                "{where}: TIMEVAL must be TLIST of A1, H1, Q1 or M1, or else the variable needs "
                "VALUES. Export the table again.",
                where=where,
            )
        )
    per_year, form = _SCALES[match[1]]
    steps = [
        int(year) * per_year + int(part or 1) - 1
        for year, part in re.findall(r"(\d{4})[A-Z]?(\d{0,2})", match[2])
    ]
    if len(steps) == 2 and "-" in match[2]:
        direction = 1 if steps[0] <= steps[1] else -1
        steps = list(range(steps[0], steps[1] + direction, direction))
    return [form.format(year=step // per_year, part=step % per_year + 1) for step in steps]


def declare(table: RawTable, keywords: Keywords, labels: dict[str, list[str]]) -> None:
    """Add the header's declarations to a table. `labels` are in the order of each VALUES."""
    declared = {}
    for name, own in labels.items():
        # The header refers to a category by its code in one keyword, and by its text in another.
        by_code = dict(zip(keywords.get(("CODES", name), []), own, strict=False))
        by_text = dict(zip(keywords.get(("VALUES", name), own), own, strict=True))
        total = _first(keywords, "ELIMINATION", name)
        if total not in ("YES", "NO") and (label := (by_code | by_text).get(total)):
            table.totals[name] = label
        if pairs := _pairs(keywords.get(("HIERARCHIES", name), [])):
            keys = {key for pair in pairs for key in pair}
            label_of = max(by_code, by_text, key=lambda known: len(keys & known.keys()))
            table.parents[name] = parents_of(f"{table.source}, '{name}'", pairs, label_of)
        if role := _role(keywords, name):
            declared[name] = role
        if role == "measure":
            table.statements += [
                _statement(keywords, text, {name: label}) for text, label in by_text.items()
            ]
    table.statements = table.statements or [_statement(keywords, "", {})]
    table.footnotes = [*keywords.get(("NOTE",), []), *keywords.get(("NOTEX",), [])]
    identifiers = {name: _first(keywords, "VARIABLECODE", name) for name in labels}
    table.roles = settled_roles(declared, identifiers)


def _first(keywords: Keywords, *key: str) -> str:
    return next(iter(keywords.get(key, [])), "")


def _pairs(items: list[str]) -> list[tuple[str, str]]:
    """HIERARCHIES gives the root alone, then "parent":"child", which some write "parent:child"."""
    separator = PARENT_OF if any(PARENT_OF in item for item in items) else ":"
    parts = [item.partition(separator) for item in items]
    return [(parent.strip(), child.strip()) for parent, _, child in parts if child]


def _role(keywords: Keywords, name: str) -> str | None:
    if name == _first(keywords, "CONTVARIABLE"):
        return "measure"
    if ("TIMEVAL", name) in keywords:
        return "year"
    if ("MAP", name) in keywords:
        return "area"
    kind = _first(keywords, "VARIABLE-TYPE", name).upper()
    return next((role for role, kinds in _VARIABLE_TYPES.items() if kind in kinds), None)


def _statement(keywords: Keywords, content: str, about: dict[str, str]) -> Statement:
    """A content's own unit and period outrank those of the whole table."""
    unit, period = (
        _first(keywords, keyword, content) or _first(keywords, keyword)
        for keyword in ("UNITS", "REFPERIOD")
    )
    return Statement(about, unit, period, content or _first(keywords, "CONTENTS"))
