"""The first stages alone: read a file, split its ages, and compute internal balances."""

from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.api.studies import study_of
from geoproj.demography import ages
from geoproj.errors import InputError, listing
from geoproj.inputs.boundaries import layers_of
from geoproj.inputs.municipal import read_inputs, settings_of
from geoproj.inputs.tables import options_of
from geoproj.io.formats import raw_tables
from geoproj.io.tidy import COVARIATES, FLOWS, POPULATION, Kind, read_tidy
from geoproj.io.words import MEASURES, measure_of, role_of
from geoproj.notes import Notes
from geoproj.prepare.matching import code_column, match_map
from geoproj.prepare.register import register_from
from geoproj.projection.municipal import balance_table, estimate_all
from geoproj.study import Study


def _tidy(source: Any, kind: Kind, read: dict[str, Any]) -> pd.DataFrame:
    study, notes = Study.of({"population": source, "read": read}), Notes()
    table = read_tidy(study.population, kind, options_of(study, main=True), notes)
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
        raw.to_long()
        for raw in raw_tables(study.population, options_of(study, main=True), Notes(), "raw")
    ]
    table = tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True)
    return table[sorted(table.columns, key=lambda name: name == "value")]


def read_boundaries(
    path: str | PathLike[str],
    data: pd.DataFrame | None = None,
    *,
    code: str | None = None,
    crs: str | None = None,
) -> gpd.GeoDataFrame:
    """A map, with its areas' identifiers as text under `code`.

    With `data`, the column that matches the table's codes is found, and the table is joined to it.
    """
    source, layers = layers_of(Path(path), crs)
    if data is None:
        layer = max(layers.values(), key=len)
        found = code_column(layer, code)
        return layer.assign(code=found[1] if found else [str(row + 1) for row in range(len(layer))])
    if "code" not in data:
        raise InputError("The data have no column 'code'. Give each row its area.")
    if len(repeated := data["code"][data["code"].duplicated()].unique()):
        raise InputError(
            f"The data have several rows for {listing(repeated, 4)}. Keep one for each area, as "
            "with --select year=2020."
        )
    codes = data["code"].astype(str)
    match = match_map(
        dict(zip(codes, data.get("name", codes).fillna(codes), strict=True)),
        layers,
        source,
        column=code,
    )
    rows = pd.concat([match.rows, match.others]).drop(
        columns=data.columns.drop("code"), errors="ignore"
    )
    return rows.merge(
        data.assign(code=codes.map(match.renamed).fillna(codes)), on="code", how="outer"
    )


def split_ages(population: Any) -> pd.DataFrame:
    """Age groups as single ages, by a monotone spline. Each group keeps its total.

    >>> groups = pd.DataFrame({"year": 2020, "age": range(0, 90, 5), "population": 50.0})
    >>> split_ages(groups)["population"].head(2).round(6).tolist()
    [10.0, 10.0]
    """
    table = read_population(population)
    register = register_from(table, Notes())
    single = ages.split_ages(np.nan_to_num(register.counts.to_numpy()), register.bounds)
    single[np.isnan(register.totals)] = np.nan
    labels = {
        "code": register.codes,
        "year": register.years,
        "sex": register.sexes,
        "age": range(single.shape[-1]),
    }
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    found = pd.DataFrame({"population": single.ravel()}, index).dropna().reset_index()
    return found[[column for column in found if column in table]]


def balances(population: Any, boundaries: Any = "none", **options: Any) -> pd.DataFrame:
    """Each area's observed population against what its parent's rates lead one to expect.

    A row for each `code` and `year`, with `observed, expected, balance, rate`. The options are
    those of `project`.
    """
    study = study_of(population, boundaries, options)
    inputs = read_inputs(study, Notes())
    territory = inputs.territory(study.from_ or int(inputs.areas.years[-1]), Notes())
    return balance_table(
        territory, estimate_all(territory, settings_of(study, territory.jump_off + 1))
    )


def read_any(source: Any, **read: Any) -> pd.DataFrame:
    """As flows or rates if the headers say so, and otherwise as a population."""
    study = Study.of({"population": source, "read": read})
    first = raw_tables(study.population[:1], options_of(study, main=True), Notes(), "population")[0]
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
