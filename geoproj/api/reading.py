"""Read a table, without importing what only maps and methods need."""

from typing import Any

import numpy as np
import pandas as pd

from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.tables.formats.detect import raw_tables
from geoproj.tables.meaning.words import MEASURES, measure_of, role_of
from geoproj.tables.tidy import COVARIATES, FLOWS, POPULATION, Kind, read_tidy


def _tidy(source: Any, kind: Kind, read: dict[str, Any]) -> pd.DataFrame:
    study, notes = Study.of({"population": source, "read": read}), Notes()
    table = read_tidy(study.population, kind, study.read.options(), notes).rows
    table = table.dropna(subset=[name for name in kind.measures if name in table])
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), str))
    keys = [
        key
        for key in ("code", "origin", "destination", "year", "group", "sex", "age")
        if key in table
    ]
    order = [key for key in ("code", "name", *keys) if key in table]
    table = table.sort_values(keys, ignore_index=True)[list(dict.fromkeys([*order, *table]))]
    table.attrs = {"notes": [note.message for note in notes]}
    return table


def read_population(source: Any, **read: Any) -> pd.DataFrame:
    """Any supported file, or several, as `code, name, year, sex, age, population`, with no totals.

    The options are the keys of a study's `[read]`. `attrs["notes"]` says what was assumed.
    """
    return _tidy(source, POPULATION, read)


def read_flows(source: Any, **read: Any) -> pd.DataFrame:
    """Moves between areas, long or as a matrix, as `origin, destination, [year,] flow`."""
    return _tidy(source, FLOWS, read)


def read_table(source: Any, **read: Any) -> pd.DataFrame:
    """Any other table of areas, such as rates or covariates, with all its columns of numbers."""
    return _tidy(source, COVARIATES, read)


def read_raw(source: Any, **read: Any) -> pd.DataFrame:
    """A statistical table in long form, with its labels as they stand and `value` last."""
    study = Study.of({"population": source, "read": read})
    tables = [
        raw.to_long() for raw in raw_tables(study.population, study.read.options(), Notes(), "raw")
    ]
    table = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    return table[sorted(table.columns, key=lambda name: name == "value")]


def read_any(source: Any, **read: Any) -> pd.DataFrame:
    """As flows or rates if the headers say so, and otherwise as a population."""
    study = Study.of({"population": source, "read": read})
    first = raw_tables(study.population[:1], study.read.options(), Notes(), "population")[0]
    measures = {measure_of(name) for name in first.values}
    if {"origin", "destination"} <= set(map(role_of, first.labels)):
        return read_flows(source, **read)
    if not measures & {"population", None} and "value" not in study.read.columns:
        known = tuple(name for name in MEASURES if name in measures)
        return _tidy(
            source, Kind("table", known, counts=not measures & {"fertility_rate", "mx", "qx"}), read
        )
    figures = np.concatenate([np.zeros(0), *first.values.values()])
    figures = figures[~np.isnan(figures)]
    if measures == {None} and len(figures) and figures.max() < 100 and (figures % 1).any():
        return _tidy(source, Kind("table", ("value",)), read)  # rates, which do not add up
    return read_population(source, **read)
