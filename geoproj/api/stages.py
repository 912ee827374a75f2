"""The first stages alone: read a map, split ages, and compute internal balances."""

from os import PathLike
from pathlib import Path
from typing import Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.api.inputs.areas import span_of
from geoproj.api.inputs.boundaries import layers_of
from geoproj.api.inputs.reader import read_inputs
from geoproj.api.inputs.territory import territory_of
from geoproj.api.reading import read_population
from geoproj.api.studies import study_of
from geoproj.demography import ages
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.methods import balances_of
from geoproj.methods.catalogue import NEEDING_NOTHING
from geoproj.notes import Notes
from geoproj.study import Study
from geoproj.study.idle import note_idle_options
from geoproj.study.options import StudyOptions, Table
from geoproj.tables.formats.detect import Sources
from geoproj.tables.record import Tidy
from geoproj.territory.matching import code_column, match_map
from geoproj.territory.register import register_from


def read_boundaries(
    path: str | PathLike[str],
    data: pd.DataFrame | None = None,
    *,
    code: str | None = None,
    crs: str | None = None,
) -> gpd.GeoDataFrame:
    """Read a map, and join a table to it if you give one.

    Parameters
    ----------
    path : path
        A GeoPackage, shapefile, GeoJSON or other file of polygons.
    data : pandas.DataFrame
        A row for each `code`. The map's column that matches these codes is found.
    code : str
        The map's column of codes, if guessing fails.
    crs : str
        The map's coordinate system, if it names none.

    Returns
    -------
    geopandas.GeoDataFrame
        The areas, with their identifiers as text under `code`.

    Examples
    --------
    >>> import geoproj, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     geoproj.simulate(9).boundaries.to_file(f"{folder}/map.gpkg")
    ...     areas = geoproj.read_boundaries(f"{folder}/map.gpkg")
    >>> areas["code"].nunique()
    9
    """
    source, layers = layers_of(Path(path), crs)
    if data is None:
        layer = max(layers.values(), key=len)
        found = code_column(layer, code)
        return layer.assign(code=found[1] if found else [str(row + 1) for row in range(len(layer))])
    if "code" not in data:
        raise InputError(Message("The data have no column 'code'. Give each row its area."))
    if len(repeated := data["code"][data["code"].duplicated()].unique()):
        raise InputError(
            Message(
                "The data have several rows for {repeated}. Keep one for each area, as with "
                "--select year=2020.",
                repeated=listing(repeated, 4),
            )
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


def split_ages(population: Sources) -> pd.DataFrame:
    """Split age groups into single ages, by a monotone spline through the cumulative counts.

    Parameters
    ----------
    population : path, DataFrame, or a list of them
        Counts by age group, in any form that `read_population` takes.

    Returns
    -------
    pandas.DataFrame
        The counts by single age. Each group keeps its total, and the open group stays open.

    Examples
    --------
    >>> groups = pd.DataFrame({"year": 2020, "age": range(0, 90, 5), "population": 50.0})
    >>> split_ages(groups)["population"].head(2).round(6).tolist()
    [10.0, 10.0]
    """
    table = read_population(population)
    register = register_from(Tidy(table, Message("The population table")), Notes())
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


def balances(
    population: Sources | Study, boundaries: Table | None = None, **options: Unpack[StudyOptions]
) -> pd.DataFrame:
    """Set each area's observed population against what its parent's rates lead one to expect.

    The balance is `observed - expected`, and stands for net internal migration.

    Parameters
    ----------
    population : path, DataFrame, a list of them, or Study
        The counts by area, year, sex and age. A study, or its file, may stand in for them.
    boundaries : path or GeoDataFrame
        The map. It is not needed, but tells where a new area came from.
    **options
        A study's keys, which override the study's own. `StudyOptions` describes each.

    Returns
    -------
    pandas.DataFrame
        `code, year, observed, expected, balance, rate`, as in the table `balances` of a
        projection. `attrs["notes"]` says what was repaired or assumed.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> list(geoproj.balances(counts).columns)
    ['code', 'year', 'observed', 'expected', 'balance', 'rate']
    """
    study, notes = study_of(population, boundaries, options), Notes()
    note_idle_options(study, "balances", notes)
    unused = {"parent": (), "to": None, "totals": ()}
    study = study.model_copy(update={"method": NEEDING_NOTHING, **unused})
    inputs = read_inputs(study, notes)
    jump_off, _ = span_of(study, inputs.areas.table)
    table = balances_of(territory_of(inputs, jump_off, jump_off + 1, notes))
    table.attrs["notes"] = [note.message for note in notes]
    return table
