"""One level of a hierarchy: groupings of areas, their total, and the rest of a parent."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.api.inputs.areas import Areas, place_areas, read_population
from geoproj.api.inputs.tables import options_of, without_groups
from geoproj.demography.ages import group_ages, split_ages
from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import mend
from geoproj.study import Study
from geoproj.tables.lookups import read_lookup
from geoproj.tables.record import Tidy
from geoproj.territory.groupings import Grouping, grouping_of
from geoproj.territory.record import ONE_PARENT
from geoproj.territory.redrawing import neighbours_on, on_last_borders
from geoproj.territory.register import NO_SEX, Register, register_of_population

# In people. The rest of a parent may fall this far below zero by rounding alone.
ROUNDING = 1e-6


def regrouped(study: Study, areas: Areas, notes: Notes) -> Areas:
    """Return the areas that the study projects: unions if it asks for them, and any rest."""
    if study.total is not None:
        _require_no_holes(areas.table)
        areas = _united(areas, areas.table, _totals(areas, study.total, study.within))
    elif study.groupings is not None:
        areas = _united_by_lookup(study, areas, notes)
    return areas if study.rest is None else _with_rest(study, areas)


def _require_no_holes(table: Tidy) -> None:
    """Check the counts now, since a hole would vanish in their sum."""
    if "group" not in table:
        register_of_population(table, Notes())
        return
    for _, rows in table.rows.groupby("group", observed=True):
        register_of_population(table.with_rows(rows), Notes())


def _totals(areas: Areas, name: str, within: str | None) -> Grouping:
    """Unite the areas of each parent. The union of a single parent is called `name`."""
    parent_names = areas.labels.groupby("parent")["parent_name"].first()
    if len(parent_names) > 1:
        union_of_area = areas.labels["parent"]
        labels = pd.DataFrame({"name": parent_names.to_numpy()}, parent_names.index.rename("code"))
    else:
        union_of_area = pd.Series(name, areas.labels.index)
        labels = pd.DataFrame({"name": [name]}, pd.Index([name]))
    parent = within or ONE_PARENT
    return Grouping(union_of_area, labels.assign(parent=parent, parent_name=parent))


def _united_by_lookup(study: Study, areas: Areas, notes: Notes) -> Areas:
    """Unite the areas as the lookup says, once the past is on the borders that it names."""
    shapes = None if areas.shapes is None else mend(areas.shapes, Notes())
    neighbours = neighbours_on(shapes, areas.labels["parent"])
    register, _ = on_last_borders(_register_of(areas.table), areas.changes, neighbours, notes)
    lookup = read_lookup(study.groupings, options_of(study))
    grouping = grouping_of(lookup, areas.labels.loc[register.codes])
    table = (
        areas.table if "group" in areas.table else areas.table.with_rows(_rows_of(register.counts))
    )
    return _united(areas, table, grouping)


def _united(areas: Areas, table: Tidy, grouping: Grouping) -> Areas:
    keys = [key for key in ("code", "group", "year", "sex", "age") if key in table]
    by_union = table.rows.assign(code=table["code"].astype(str).map(grouping.groups))
    sums = by_union.groupby(keys, observed=True)["population"].sum(min_count=1).reset_index()
    shapes = None if areas.shapes is None else grouping.dissolved(areas.shapes)
    return Areas(
        table.with_rows(sums), grouping.labels, shapes, credit=areas.credit, members=grouping.groups
    )


def _register_of(table: Tidy) -> Register:
    return register_of_population(without_groups(table, "population"), Notes())


def _rows_of(counts: xr.DataArray) -> pd.DataFrame:
    rows = counts.to_series().rename("population").dropna().reset_index()
    if counts.sizes["age"] == 1:
        rows = rows.drop(columns="age")
    return rows.drop(columns="sex") if tuple(counts.indexes["sex"]) == NO_SEX else rows


def _with_rest(study: Study, areas: Areas) -> Areas:
    """Add one area: the level above less the others, in the years when both were counted."""
    assert study.above is not None and study.rest is not None
    placed = place_areas(study.above, read_population(study.above, Notes()), Notes())
    above = regrouped(study.above, placed, Notes()).table
    if study.within is not None:
        above = above.where(above["code"] == study.within)
    parts = _register_of(areas.table)
    rest = _remainder(parts, _register_of(above), study.rest)

    counts = [parts.counts.sel(year=rest["year"]), rest.expand_dims(code=[study.rest])]
    rows = pd.concat(map(_rows_of, counts), ignore_index=True)
    rest_label = areas.labels.iloc[:1].assign(name=study.rest).set_axis([study.rest])
    labels = pd.concat([areas.labels, rest_label]).sort_index()
    return replace(areas, stored=areas.table.with_rows(rows), labels=labels)


def _remainder(parts: Register, whole: Register, name: str) -> xr.DataArray:
    """Return the whole less its parts, by year, sex and the parts' age groups."""
    years = np.intersect1d(parts.years, whole.years)
    is_as_detailed = whole.sexes == parts.sexes and whole.bounds[-1] >= parts.bounds[-1]
    if not len(years) or not is_as_detailed or len(whole.codes) > 1:
        raise InputError(
            Message(
                "'{name}' cannot be derived: {source} must be one area, with a year of "
                "{other_source}, its sexes and ages as high. Name that area with 'within', or "
                "give the rest's rows.",
                name=name,
                source=whole.source,
                other_source=parts.source,
            )
        )
    by_single_age = split_ages(whole.counts.sel(year=years).sum("code").to_numpy(), whole.bounds)
    rest = group_ages(by_single_age, parts.bounds) - parts.counts.sel(year=years).sum("code")
    if rest.min() < -ROUNDING:
        worst = rest.isel(rest.argmin(...))
        raise InputError(
            Message(
                "The levels do not add up: {source} has {worst:,.0f} more people than "
                "{other_source} in {year}, {sex}, age {age}. Check that the areas lie in that "
                "parent.",
                source=parts.source,
                worst=-float(worst),
                other_source=whole.source,
                year=int(worst["year"]),
                sex=term(worst["sex"].item()),
                age=int(worst["age"]),
            )
        )
    return rest.clip(min=0)
