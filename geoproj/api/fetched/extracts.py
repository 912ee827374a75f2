"""Cut the rows of some places out of one of INE's national tables, and read them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.notes import Notes
from geoproj.tables.formats.detect import raw_tables
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import code_and_name
from geoproj.tables.phrases.words import fold
from geoproj.tables.raw import VALUE, RawTable
from geoproj.tables.tidy import POPULATION, Kind, tidy

# INE gives each level above the areas a column of its own.
WIDER_LEVELS = re.compile(r"total nacional|nacional|comunidad|provincia|islas")
# Regions have codes up to this one too, so a code this low does not tell a province alone.
LAST_REGION = "19"
LIFE_TABLE_FUNCTIONS = {"tasa de mortalidad": "mx", "riesgo de muerte": "qx"}
# 1.234,5, or the dots that stand for no figure.
SPANISH_FIGURE = r"(\d{1,3}(\.\d{3})*|\d+)(,\d+)?|\.*"


def municipal_counts(
    path: Path, province: str | None, notes: Notes, *, national: bool
) -> pd.DataFrame:
    """Read `code, name, year, sex, age, population` for a province's municipalities, or for all.

    A table that is not `national` must hold no other province.
    """
    raw = raw_table(path)
    column, codes = _area_column(raw, _municipality)
    ours = {label: code for label, code in codes.items() if code.startswith(province or "")}
    if not ours or (not national and len(ours) < len(codes)):
        others = sorted(set(codes.values()) - set(ours.values()))
        found = (
            Message("has the municipalities {others}", others=listing(others, 3))
            if others
            else Message("has none")
        )
        wanted = (
            Message("those of province {province}", province=province)
            if province
            else Message("municipalities")
        )
        raise InputError(
            Message(
                "{path}: it should hold {wanted}, and it {found}.",
                path=path,
                wanted=wanted,
                found=found,
            )
        )
    rows = read_rows(_of_areas(raw, column, ours), POPULATION, notes)
    if absent := [key for key in ("year", "sex", "age") if key not in rows]:
        raise InputError(
            Message("{path}: it has no {absent}.", path=path, absent=listing(map(term, absent)))
        )
    names = {code: code_and_name(label)[1] or code for label, code in ours.items()}
    # A municipality is blank, or empty, in the years before it was created.
    people = rows.groupby(["code", "year"], observed=True)["population"].transform("sum")
    rows = rows[people > 0]
    return rows.assign(name=rows["code"].map(names))


def provincial_table(
    path: Path, kind: Kind, provinces: Mapping[str, str], notes: Notes
) -> pd.DataFrame:
    """Read the rows of `provinces`, which maps codes to names. Each of them must be there."""
    raw = raw_table(path)
    column, codes = _area_column(raw, lambda label, code: _province(label, code, provinces))
    if absent := sorted(set(provinces) - set(codes.values())):
        raise InputError(
            Message(
                "{path}: it has no figures for province {absent}.",
                path=path,
                absent=listing(absent),
            )
        )
    if "mx" in kind.measures:
        raw = _death_rates(raw)
    # One at a time, since the open age group is not the same in all of them.
    parts = []
    for province in provinces:
        # A region of one province may be listed too, with the same figures.
        label = next(label for label, code in codes.items() if code == province)
        part = _of_areas(raw, column, {label: province})
        parts.append(read_rows(without_blanks(part), kind, notes).assign(code=province))
    return pd.concat(parts, ignore_index=True)


def raw_table(path: Path) -> RawTable:
    if path.suffix == ".csv" and (table := _long_csv(path)) is not None:
        return table
    return raw_tables(path, ReadOptions(), Notes(), "downloaded")[0]


def read_rows(raw: RawTable, kind: Kind, notes: Notes) -> pd.DataFrame:
    return tidy(raw, kind, ReadOptions(counts=kind.counts), notes).rows


def where(raw: RawTable, kept: np.ndarray, without: Collection[str] = ()) -> RawTable:
    """Keep some rows of a table, and leave some of its dimensions out."""
    labels = {
        name: column[kept].remove_unused_categories()
        for name, column in raw.labels.items()
        if name not in without
    }
    return replace(
        raw,
        labels=labels,
        values={name: values[kept] for name, values in raw.values.items()},
        lines=None if raw.lines is None else raw.lines[kept],
        parents={},
        totals={name: total for name, total in raw.totals.items() if name in labels},
        roles={name: role for name, role in raw.roles.items() if name in labels},
    )


def without_blanks(raw: RawTable) -> RawTable:
    return where(raw, np.asarray(~np.isnan(list(raw.values.values())).all(axis=0)))


def _long_csv(path: Path) -> RawTable | None:
    """Read INE's usual CSV, if this is one, keeping each label once: it may pass 600 MB."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        headings = file.readline().strip().split(";")
    if headings[-1] != "Total":
        return None
    as_labels = dict.fromkeys(headings, pa.dictionary(pa.int32(), pa.string()))
    try:
        with csv.open_csv(
            path,
            parse_options=csv.ParseOptions(delimiter=";"),
            convert_options=csv.ConvertOptions(column_types=as_labels),
        ) as batches:
            table = batches.read_all().to_pandas()
    except pa.ArrowInvalid:
        return None
    cells = table.pop("Total").array
    if not cells.categories.str.fullmatch(SPANISH_FIGURE).all():
        return None
    figures = pd.to_numeric(cells.categories.str.replace(".", "").str.replace(",", "."))
    labels = {name: column.array for name, column in table.items()}
    return RawTable(str(path), labels, {VALUE: figures.to_numpy(float)[cells.codes]})


def _area_column(
    raw: RawTable, code_of: Callable[[str, str], str | None]
) -> tuple[str, dict[str, str]]:
    """Find the dimension that names most areas, and the code of each label that is one."""
    found = {}
    for name, column in raw.labels.items():
        declared = raw.codes.get(name, {})
        codes = {label: code_of(label, declared.get(label, "")) for label in column.categories}
        found[name] = {label: code for label, code in codes.items() if code}
    best = max(found, key=lambda name: (len(found[name]), fold(name).startswith("provincia")))
    return best, found[best]


def _municipality(label: str, declared: str) -> str | None:
    code = code_and_name(label)[0] or declared
    return code if re.fullmatch(r"\d{5}", code) else None


def _province(label: str, declared: str, provinces: Mapping[str, str]) -> str | None:
    code, name = code_and_name(label)
    if code is not None and code > LAST_REGION:
        return code if code in provinces else None
    for province, known in provinces.items():
        is_named = name is None or _spellings(name) & _spellings(known)
        if is_named and code in (None, province):
            return province
    return None


def _spellings(name: str) -> set[frozenset[str]]:
    """'Coruña, A' is 'A Coruña', and 'Alicante/Alacant' is either."""
    return {frozenset(fold(part).split()) for part in name.split("/")}


def _of_areas(raw: RawTable, column: str, codes: Mapping[str, str]) -> RawTable:
    """Keep the rows of these labels, under their bare codes and with no wider level."""
    wider = [name for name in raw.labels if name != column and WIDER_LEVELS.match(fold(name))]
    wider = [name for name in wider if not fold(name).startswith("nacionalidad")]
    kept = np.asarray(raw.labels[column].isin(list(codes)))
    part = where(raw, kept, without=[column, *wider])
    labels = raw.labels[column][kept].remove_unused_categories()
    areas = pd.Categorical(labels.map(codes, na_action="ignore"))
    return replace(part, labels={"code": areas, **part.labels})


def _death_rates(raw: RawTable) -> RawTable:
    """Of a life table's functions, keep the death rates, or else the probabilities."""
    for function, measure in LIFE_TABLE_FUNCTIONS.items():
        for name, column in raw.labels.items():
            if labels := [label for label in column.categories if fold(label).startswith(function)]:
                part = where(raw, np.asarray(column == labels[0]), without=[name])
                return replace(part, values={measure: next(iter(part.values.values()))})
    return raw
