"""Small tables of codes: changes of area, and lookups from areas to groups."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.tables.formats.delimited import read_delimited
from geoproj.tables.formats.source import as_utf8, contents_of
from geoproj.tables.formats.workbook import is_workbook, read_sheets
from geoproj.tables.layout.numbers import EXACT
from geoproj.tables.meaning.codes import standard_codes
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import code_and_name, date_within
from geoproj.tables.phrases.words import fold, role_of
from geoproj.tables.record import Tidy

CHANGE_WORDS = {
    "year": ("year", "ano", "anio", "fecha", "date"),
    "old": ("old", "from", "antiguo", "anterior", "origen", "old code", "codigo antiguo"),
    "new": ("new", "to", "nuevo", "destino", "new code", "codigo nuevo"),
    "share": ("share", "proporcion", "parte", "cuota", "fraccion"),
}
GROUP_WORDS = {
    "group": ("group", "grouping", "zone", "grupo", "agrupacion", "zona", "comarca", "district"),
    "group_name": ("group name", "grouping name", "zone name", "nombre zona", "nombre grupo"),
    "parent": ("parent",),
    "code": ("code", "codigo", "municipality", "municipio"),
}


def _texts(
    source: Path | pd.DataFrame, options: ReadOptions, what: str
) -> tuple[str, pd.DataFrame]:
    """Every cell as text, the header among the rows, numbered as in the file."""
    if isinstance(source, pd.DataFrame):
        rows = [list(source.columns), *source.astype(object).where(source.notna(), "").to_numpy()]
        return Message("The {what} table", what=term(what)), pd.DataFrame(
            rows, range(1, len(rows) + 1)
        ).astype(str)
    content = contents_of(source)[0]
    if is_workbook(content.data):
        grids = list(read_sheets(content, None).values())
    else:
        encoding = options.for_source(content.source).encoding
        grids = [read_delimited(content, as_utf8(content, encoding, None))]
    if not grids or not grids[0].columns:
        raise InputError(
            Message("{source}: the file is empty. Give it a header and rows.", source=source)
        )
    cells = pd.DataFrame(
        {
            at: np.array(c.trimmed.to_pylist(), dtype=object)[c.positions]
            for at, c in enumerate(grids[0].columns)
        }
    )
    return str(source), cells.set_axis(cells.index + grids[0].first_line).fillna("")


def _under_header(
    source: str, cells: pd.DataFrame, words: Mapping[str, tuple[str, ...]], needed: tuple[str, ...]
) -> pd.DataFrame:
    cells = cells.map(lambda text: text.removesuffix(EXACT).strip())
    for line, row in cells.head(30).iterrows():
        roles = {at: key for at, text in row.items() for key in words if fold(text) in words[key]}
        if "code" in words and "code" not in roles.values():
            roles |= {at: "code" for at, text in list(row.items())[::-1] if role_of(text) == "code"}
        if "group" in words and list(roles.values()) == ["code"] and (row != "").sum() == 2:
            roles = {at: roles.get(at, "group") for at, text in row.items() if text}
        if set(needed) <= set(roles.values()):
            table = cells.loc[cells.index > line, list(roles)].rename(columns=roles)
            table = table.loc[(table != "").any(axis=1), ~table.columns.duplicated()]
            if len(blank := table.index[(table[list(needed)] == "").any(axis=1)]):
                raise InputError(
                    Message(
                        "{source}, row {first_blank}: it needs {needed}. Complete it.",
                        source=source,
                        first_blank=blank[0],
                        needed=listing(needed),
                    )
                )
            return table
    raise InputError(
        Message(
            "{source}: expected a header with the columns {needed}. Add it.",
            source=source,
            needed=listing(needed),
        )
    )


def _codes(texts: list[str]) -> list[str]:
    return standard_codes([code_and_name(text)[0] or text for text in texts])


def read_changes(file: Path | pd.DataFrame, options: ReadOptions) -> Tidy:
    """`year, old, new, share`."""
    source, cells = _texts(file, options, "changes")
    table = _under_header(source, cells, CHANGE_WORDS, ("year", "old", "new"))
    dates = table["year"].map(date_within)
    written = table.get("share", pd.Series("", table.index)).str.replace(",", ".")
    shares = pd.to_numeric(written.str.rstrip("% "), errors="coerce") / np.where(
        written.str.endswith("%"), 100, 1
    )
    for bad, cure in [
        (dates.isna(), Message("the year is not one. Write it as 2016")),
        (
            (written != "") & ~shares.between(0, 1),
            Message("the share must be between 0 and 1, or empty"),
        ),
        (table.duplicated(["year", "old", "new"]), Message("it repeats an earlier row. Remove it")),
    ]:
        if bad.any():
            raise InputError(
                Message(
                    "{source}, row {idxmax}: {cure}.", source=source, idxmax=bad.idxmax(), cure=cure
                )
            )
    codes = _codes([*table["old"], *table["new"]])
    # A change in the course of a year first shows in the next count.
    years = [date.year + (date.day not in (None, (1, 1))) for date in dates]
    changes = pd.DataFrame(
        {
            "year": years,
            "old": codes[: len(table)],
            "new": codes[len(table) :],
            "share": shares.to_numpy(),
        }
    )
    return Tidy(changes, source)


def read_lookup(file: Path | pd.DataFrame, options: ReadOptions, by: str | None = None) -> Tidy:
    """`code, group`, and `group_name` and `parent` where they are given. `by` names the group."""
    source, cells = _texts(file, options, "lookup")
    table = _under_header(
        source, cells, GROUP_WORDS | ({"group": (fold(by),)} if by else {}), ("code", "group")
    )
    table = table.assign(code=_codes(list(table["code"]))).reset_index(drop=True)
    return Tidy(table, source)
