"""Read a table, without importing what only maps and methods need."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.study.idle import note_no_effect, options_for_absent_files
from geoproj.tables.formats.detect import Sources, raw_tables
from geoproj.tables.phrases.statements import is_in_thousands
from geoproj.tables.phrases.words import MEASURES, end_headings, measure_of, role_of
from geoproj.tables.raw import RawTable
from geoproj.tables.roles.ends import has_marked_ends
from geoproj.tables.roles.packed import unpack
from geoproj.tables.tidy import COVARIATES, FLOWS, POPULATION, Kind, read_tidy

# Rows are sorted by these columns, which also come first.
KEYS = ("code", "origin", "destination", "year", "group", "sex", "age")
RATE_MEASURES = {"fertility_rate", "mx", "qx"}
# Unnamed figures with decimals are taken for rates or percentages if they all stay below this.
RATE_CEILING = 100


class ReadKeywords(TypedDict, total=False):
    """What you can say of a table where guessing fails. These are the keys of a study's `[read]`.

    Attributes
    ----------
    columns : mapping of str to str
        The file's own heading for any of `code`, `name`, `year`, `sex`, `age`, `group` and
        `value`, as in `{"code": "Municipio"}`, and in flows for `origin` and `destination`.
    select : mapping of str to str, int or a list of them
        The categories of a dimension to keep, as in `{"scenario": "central"}`.
    labels : mapping of str or int to str or int
        The meaning of labels or headings that are not understood, as in
        `{"Kobiety": "female", "Wiek": "age", "65 i więcej": "65+"}`.
    decimal : {".", ","}
        The decimal mark. By default it is decided from each whole column.
    encoding : str
        The text's encoding, such as `"cp1252"`. By default it is detected.
    sheet : str
        The name of a workbook's sheet. The default is the largest, with those laid out like it.
    header : str or int
        The lines that hold the headings, as in `"3-4"`. By default they are found.
    skip_lines : str or int
        Lines to leave out, as in `"2,11-"`, which is line 2 and every line from 11.
    blanks : {"missing", "zero"}
        What a blank, `..`, `-` or `:` means. The default is `"missing"`.
    totals : {"check", "ignore"}
        Whether a total that disagrees with its parts is an error. The default is `"check"`.
    level : str or int
        The level of areas to keep where a table has several, by name or by number from the
        widest. The default is the finest, and a note lists the others.
    add_up : str or a list of them
        Further dimensions to sum over, where the reader asks what they are.
    files : mapping of str to mapping
        Any of these keys for one file alone, as in `{"rates.csv": {"decimal": ","}}`.
    """

    columns: Mapping[str, str]
    select: Mapping[str, str | int | Sequence[str | int]]
    labels: Mapping[str, str | int] | Mapping[int, str | int]
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    header: str | int | None
    skip_lines: str | int | None
    blanks: Literal["missing", "zero"]
    totals: Literal["check", "ignore"]
    level: str | int | None
    add_up: str | Sequence[str]
    files: Mapping[str, Mapping[str, object]]


def _validated(source: Sources, read: ReadKeywords) -> Study:
    """Check the arguments as a study's keys, so that a fault gets the same message."""
    return Study.of({"population": source, "read": read})


def _tidy(source: Sources, kind: Kind, read: ReadKeywords) -> pd.DataFrame:
    study = _validated(source, read)
    notes = Notes()
    for option, why in options_for_absent_files(study):
        note_no_effect(option, why, notes)
    table = read_tidy(study.population, kind, study.read.options(), notes).rows
    if kind.flows and (blanks := table["flow"].isna().sum()):
        notes.add(
            "flows_blank",
            Message(
                "Left out {blanks:,} of the flows, which are blank. Measures take them as no "
                "moves.",
                blanks=blanks,
            ),
        )
    table = table.dropna(subset=[name for name in kind.measures if name in table])
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), str))

    keys = [key for key in KEYS if key in table]
    leading = [name for name in ("code", "name", *keys) if name in table]
    columns = list(dict.fromkeys([*leading, *table.columns]))
    table = table.sort_values(keys, ignore_index=True)[columns]
    table.attrs = {"notes": [note.message for note in notes]}
    return table


def read_population(source: Sources, **read: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read counts of people from any supported file, long or wide, and leave out its totals.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        CSV, a workbook, PC-Axis, JSON-stat, INE's JSON or Parquet, which may be in a zip or gzip.
        A folder stands for the tables in it.
    **read
        What guessing cannot settle: `columns`, `select`, `decimal`, `encoding`, `sheet`, `blanks`
        and `totals`. `ReadKeywords` describes each.

    Returns
    -------
    pandas.DataFrame
        Those of `code, name, year, group, sex, age, population` that the table has. `code` is
        text, and `age` is a group's lower bound. `attrs["notes"]` lists what was assumed.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> wide = pd.DataFrame({"code": ["01001", "01002"], "2023": [120, 80], "2024": [125, 78]})
    >>> geoproj.read_population(wide)
        code  year  population
    0  01001  2023       120.0
    1  01001  2024       125.0
    2  01002  2023        80.0
    3  01002  2024        78.0
    """
    return _tidy(source, POPULATION, read)


def read_flows(source: Sources, **read: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read moves between areas, given as a long table or as a matrix.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        A table in any format that `read_population` takes.
    **read
        What guessing cannot settle. `ReadKeywords` describes each option.

    Returns
    -------
    pandas.DataFrame
        `origin`, `destination` and `flow`, with `year` if the table has years.
        `attrs["notes"]` lists what was assumed.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> moves = pd.DataFrame({"origin": ["A", "B"], "destination": ["B", "A"], "flow": [12, 7]})
    >>> geoproj.read_flows(moves)
      origin destination  flow
    0      A           B  12.0
    1      B           A   7.0
    """
    return _tidy(source, FLOWS, read)


def read_table(source: Sources, **read: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read any other table of areas, such as rates or covariates.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        A table in any format that `read_population` takes.
    **read
        What guessing cannot settle. `ReadKeywords` describes each option.

    Returns
    -------
    pandas.DataFrame
        The keys that the table has, such as `code` and `year`, and all its columns of numbers.
        `attrs["notes"]` lists what was assumed.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> incomes = pd.DataFrame({"code": ["A", "B"], "income": ["21.300", "18.950"]})
    >>> geoproj.read_table(incomes, decimal=",")
      code   income
    0    A  21300.0
    1    B  18950.0
    """
    return _tidy(source, COVARIATES, read)


def read_raw(source: Sources, **read: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read a statistical table in long form, without interpreting its labels or its totals.

    Parameters
    ----------
    source : path, DataFrame, or a list of them
        A table in any format that `read_population` takes.
    **read
        What guessing cannot settle. `ReadKeywords` describes each option. Every cell is returned
        as it stands, so `select` drops no row, and `blanks` and `totals` have no effect.

    Returns
    -------
    pandas.DataFrame
        A column for each dimension, with the file's own labels, and `value` last.

    Examples
    --------
    >>> import geoproj
    >>> import pandas as pd
    >>> wide = pd.DataFrame({"Sexo": ["Total", "Mujeres"], "2023": [200, 104], "2024": [203, 105]})
    >>> raw = geoproj.read_raw(wide)
    >>> raw.query("Sexo == 'Total'")["value"].tolist()
    [200.0, 203.0]
    """
    study = _validated(source, read)
    found = raw_tables(study.population, study.read.options(), Notes(), "raw")
    tables = [raw.to_long() for raw in found]
    table = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    return table[sorted(table.columns, key=lambda name: name == "value")]


def _look_like_rates(table: RawTable) -> bool:
    figures = np.concatenate([np.zeros(0), *table.values.values()])
    figures = figures[~np.isnan(figures)]
    texts = [*table.values, *table.context[:-1]]
    if table.scale != 1 or is_in_thousands(texts, table.labels):
        return False
    has_decimals = (figures % 1).any()
    return bool(has_decimals and figures.max() < RATE_CEILING)


def read_any(source: Sources, **read: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Read a table as flows or rates if its headers say so, and otherwise as a population."""
    study = _validated(source, read)
    first = raw_tables(study.population[:1], study.read.options(), Notes(), "population")[0]
    roles = {role_of(name) for name in first.labels}
    ends = {"origin", "destination"}
    headings = [*first.labels, *first.values]
    # A population may list old and new codes side by side.
    has_paired_ends = end_headings(headings) and "population" not in map(measure_of, headings)
    if ends <= roles or ends & set(study.read.columns) or has_paired_ends or has_marked_ends(first):
        return read_flows(source, **read)

    # None stands for a heading that names no known measure.
    parts = zip(first.values, unpack(list(first.values)), strict=True)
    measures = {measure_of(name) or measure_of(part.subject) for name, part in parts}
    may_be_population = measures & {"population", None} or "value" in study.read.columns
    if not may_be_population:
        known = tuple(name for name in MEASURES if name in measures)
        return _tidy(source, Kind("table", known, counts=not measures & RATE_MEASURES), read)
    if measures == {None} and _look_like_rates(first):
        return _tidy(source, Kind("table", ("value",)), read)  # rates do not add up to totals
    return read_population(source, **read)
