"""One level of a hierarchy: groupings of areas, their total, and the rest of a parent."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.api.inputs.areas import Areas, place_areas, read_population
from geoproj.api.inputs.tables import options_of, without_groups
from geoproj.demography.ages import group_ages, split_ages
from geoproj.errors import InputError
from geoproj.notes import Notes
from geoproj.spatial.weights.geometry import mend
from geoproj.study import Study
from geoproj.tables.lookups import read_lookup
from geoproj.territory.groupings import Grouping, grouping_of
from geoproj.territory.record import ONE_PARENT, neighbours_on, on_last_borders
from geoproj.territory.register import NO_SEX, Register, register_from


def regrouped(study: Study, areas: Areas, notes: Notes) -> Areas:
    if study.groupings is not None or study.total is not None:
        areas = _united(study, areas, notes)
    return areas if study.rest is None else _with_rest(study, areas)


def _united(study: Study, areas: Areas, notes: Notes) -> Areas:
    table = areas.table
    if study.total is not None:
        parents = areas.labels.groupby("parent")["parent_name"].first()
        codes = parents.index.rename("code") if len(parents) > 1 else pd.Index([study.total])
        names = parents.to_numpy() if len(parents) > 1 else [study.total]
        groups = (
            areas.labels["parent"]
            if len(parents) > 1
            else pd.Series(study.total, areas.labels.index)
        )
        parent = study.within or ONE_PARENT
        grouping = Grouping(
            groups, pd.DataFrame({"name": names, "parent": parent, "parent_name": parent}, codes)
        )
        for _, rows in (
            table.rows.groupby("group", observed=True) if "group" in table else [(None, table.rows)]
        ):
            register_from(table.with_rows(rows), Notes())  # a hole must not vanish in the sum
    else:
        shapes = None if areas.shapes is None else mend(areas.shapes, Notes())
        register = register_from(without_groups(table, "population"), Notes())
        register = on_last_borders(
            register, areas.changes, neighbours_on(shapes, areas.labels["parent"]), notes
        )[0]
        grouping = grouping_of(
            read_lookup(study.groupings, options_of(study)), areas.labels.loc[register.codes]
        )
        table = table if "group" in table else table.with_rows(_table_of(register))
    keys = [key for key in ("code", "group", "year", "sex", "age") if key in table]
    united = (
        table.rows.assign(code=table["code"].astype(str).map(grouping.groups))
        .groupby(keys, observed=True)["population"]
        .sum(min_count=1)
        .reset_index()
    )
    drawn = None if areas.shapes is None else grouping.dissolved(areas.shapes)
    return Areas(
        table.with_rows(united), grouping.labels, drawn, None, areas.credit, grouping.groups
    )


def _table_of(register: Register) -> pd.DataFrame:
    table = register.counts.to_series().rename("population").dropna().reset_index()
    return table.drop(columns="sex") if register.sexes == NO_SEX else table


def _with_rest(study: Study, areas: Areas) -> Areas:
    """One more area: the level above less the others, in the years that both were counted."""
    assert study.above is not None and study.rest is not None
    above = regrouped(
        study.above,
        place_areas(study.above, read_population(study.above, Notes()), Notes()),
        Notes(),
    )
    rows = (
        above.table
        if study.within is None
        else above.table.where(above.table["code"] == study.within)
    )
    ours, theirs = (
        register_from(without_groups(table, "population"), Notes()) for table in (areas.table, rows)
    )
    years = np.intersect1d(ours.years, theirs.years)
    if (
        not len(years)
        or ours.sexes != theirs.sexes
        or theirs.bounds[-1] < ours.bounds[-1]
        or len(theirs.codes) > 1
    ):
        raise InputError(
            f"'{study.rest}' cannot be derived: {theirs.source} must be one area, with a year of "
            f"{ours.source}, its sexes and ages as high. Name that area with 'within', or give the "
            "rest's rows."
        )
    whole, parts = (register.counts.sel(year=years).sum("code") for register in (theirs, ours))
    rest = group_ages(split_ages(whole.to_numpy(), theirs.bounds), ours.bounds) - parts
    if rest.min() < -1e-6:
        worst = rest.isel(rest.argmin(...))
        raise InputError(
            f"The levels do not add up: {ours.source} has {-float(worst):,.0f} more people than "
            f"{theirs.source} in {int(worst['year'])}, {worst['sex'].item()}, age "
            f"{int(worst['age'])}. Check that the areas lie in that parent."
        )
    counts = rest.clip(min=0).expand_dims(code=[study.rest])
    added = [replace(ours, counts=part) for part in (ours.counts.sel(year=years), counts)]
    table = pd.concat(map(_table_of, added), ignore_index=True)
    labels = pd.concat(
        [areas.labels, areas.labels.iloc[:1].assign(name=study.rest).set_axis([study.rest])]
    ).sort_index()
    return replace(areas, table=areas.table.with_rows(table), labels=labels)
