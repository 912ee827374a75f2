"""Estimate the population on each 1 January, from files."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.api.inputs.reader import NET_MOVES, Inputs, read_inputs
from geoproj.api.inputs.tables import by_area_and_year, options_of
from geoproj.api.studies import record_of, study_of
from geoproj.demography.ages import group_ages, ratio, split_ages
from geoproj.demography.survival import standard_mortality
from geoproj.errors import InputError, StudyError, listing
from geoproj.methods.record import Projection
from geoproj.notes import Notes
from geoproj.result import Result
from geoproj.result.storage.strict_json import plain
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.study import Study
from geoproj.study.idle import note_idle_options
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import POPULATION, read_tidy
from geoproj.territory.checks.chaining import note_unused_breaks
from geoproj.territory.checks.coverage import note_unknown_codes
from geoproj.territory.checks.rates import Implied, check_events, check_mortality
from geoproj.territory.panel_reading import panel_of
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.record import ONE_PARENT
from geoproj.territory.register import NO_SEX, Register, register_from
from geoproj.territory.vital_rates import mortality_by_age
from geoproj.updating import estimates

COUNTS_KEPT = "The estimates keep every count as it was given, so they show that step."


def estimate(
    counts: Any,
    boundaries: Any = None,
    *,
    date: Any = None,
    children: int | None = None,
    migration: Any = None,
    register: Any = None,
    **options: Any,
) -> Result:
    """The population on every 1 January, from the first count to the last or on `to`.

    A count of another `date` is moved back to 1 January. Ages below `children` are raised to the
    survivors of their `births`. Years between counts are filled along cohorts, and later ones by
    accounting with `births`, `deaths` and `migration`. A `register` is set against the result, in
    the table `comparison`. `counts` may be a study file with an `[estimate]` section.
    """
    stated = {"date": date, "children": children, "migration": migration, "register": register}
    study = study_of(
        counts,
        boundaries,
        options | {"estimate": {key: value for key, value in stated.items() if value is not None}},
    )
    notes, asked = Notes(), study.estimate
    note_idle_options(study, "estimate", notes)
    inputs = counts_only(study, notes)
    known = inputs.redrawn(inputs.register(9999, notes), notes, COUNTS_KEPT)[0]
    note_unused_breaks(study.breaks or (), known.years, notes)
    if known.as_counted is not None:
        known = replace(known, counts=known.as_counted, as_counted=None)
    if np.isnan(known.totals).any():
        raise InputError(
            f"{known.source}: {listing(known.codes[np.isnan(known.totals).any(axis=1)])} lacks a "
            "count. Say where it came from with 'changes'."
        )
    axes = Axes((), known.codes, known.sexes, int(known.bounds[-1]))
    events = _events(study, inputs, known, axes, notes)
    stocks = {
        int(year): split_ages(known.counts.to_numpy()[:, at], known.bounds)[None]
        for at, year in enumerate(known.years)
    }
    day = inputs.areas.table.day
    if asked.date is not None and asked.date.year not in stocks:
        raise StudyError(
            f"--date is {asked.date}, but the counts are of {listing(stocks)}. Give the day of one "
            "of them."
        )
    for year in stocks:
        when = (
            asked.date
            if asked.date and asked.date.year == year
            else datetime.date(year, *(day or (1, 1)))
        )
        if (
            elapsed := (when.timetuple().tm_yday - 1)
            / datetime.date(year, 12, 31).timetuple().tm_yday
        ):
            stocks[year] = estimates.on_new_year(stocks[year], year, elapsed, events)
            how = (
                "with its share of the year's events"
                if events.cover(range(year, year + 1))
                else "by ages alone, for want of births and deaths"
            )
            notes = Notes(note for note in notes if note.kind != "reference_date")
            notes.add("count_moved", f"Moved the count of {when} back to 1 January, {how}.")
    if asked.children:
        if events.births is None:
            raise StudyError(
                "Children are corrected from the births of the years before. Give --births."
            )
        stocks = {
            year: estimates.with_children(count, year, asked.children, events, notes)
            for year, count in stocks.items()
        }
    last = study.to or max(stocks)
    if last < max(stocks):
        raise StudyError(
            f"--to is {last}, before the last count, {max(stocks)}. Leave it out, or choose a "
            "later year."
        )
    block = estimates.estimated(stocks, last, axes, events, notes)
    tables = {}
    if asked.register_:
        table = inputs.areas.recoded(
            read_tidy(asked.register_, POPULATION, options_of(study), notes), ["code"], counts=True
        )
        tables["comparison"] = comparison_of(
            block.population, register_from(table, notes), "estimated", "register"
        )
    areas = inputs.areas.labels.loc[known.codes].assign(parent=ONE_PARENT, parent_name=ONE_PARENT)
    spool = tabulate(
        Projection([block], tables),
        areas,
        None,
        OutputDetail.of(dict(study)),
        notes,
    )
    resolved = {
        "from": min(stocks),
        "to": last,
        "method": "estimate",
        "interval": 0,
        "report": False,
    }
    shapes = None if inputs.mended is None else inputs.mended[inputs.mended.index.isin(known.codes)]
    return Result(
        spool,
        lambda: shapes,
        {"repairs": notes.to_records()},
        plain(record_of(study, resolved, inputs.areas.credit)),
    )


def counts_only(study: Study, notes: Notes) -> Inputs:
    """The population on its map, if one is found; a map is not needed."""
    return read_inputs(
        study.model_copy(
            update={"method": "constant-share", "to": None, "from_": None, "parent": ()}
        ),
        notes,
    )


def _events(
    study: Study, inputs: Inputs, known: Register, axes: Axes, notes: Notes
) -> estimates.Events:
    def panel(table: Tidy | None, measure: str) -> Panel | None:
        if table is None:
            return None
        table = inputs.areas.recoded(table, ["code"], counts=True)
        if measure == "net_migration" and measure not in table:
            net = table.rows.get("immigration", 0) - table.rows.get("emigration", 0)
            table = table.with_rows(table.rows.assign(net_migration=net))
        if "year" not in table:
            raise InputError(f"{table.source}: there is no column 'year'. Add it.")
        found = panel_of(table, measure, axes, 0, counts=True)
        if "code" in table:
            note_unknown_codes(table, inputs.areas.labels.index, study.only, notes)
            name = "migration" if measure == "net_migration" else measure
            by_area = by_area_and_year(table, measure)
            check_events(name, by_area, found.source, known, inputs.judge(notes))
        return found

    table = standard_mortality(len(axes.sexes))
    if "mortality" in inputs.tables:
        rates = mortality_by_age(inputs.tables["mortality"], notes)
        check_mortality(rates, Implied(known), inputs.judge(notes))
        given = rates.whole[-1]
        table = np.broadcast_to(
            given if len(given) <= len(table) else given.mean(axis=0), table.shape
        )
    births, deaths = (panel(inputs.tables.get(name), name) for name in ("births", "deaths"))
    files = study.estimate.migration
    migration = read_tidy(files, NET_MOVES, options_of(study), notes) if files else None
    return estimates.Events(births, deaths, panel(migration, "net_migration"), table)


def comparison_of(ours: Any, theirs: Register, our_name: str, their_name: str) -> pd.DataFrame:
    """By area, year, sex and the ages that both have."""
    years, codes = np.intersect1d(ours["year"], theirs.years), ours.indexes["code"]
    if not len(years) or len(absent := codes.difference(theirs.codes)):
        lacking = (
            f"the areas {listing(absent)}"
            if len(years)
            else f"the years {listing(ours['year'].to_numpy(), 4)}"
        )
        raise InputError(
            f"{theirs.source}: it lacks {lacking}, so it cannot be compared. Add them."
        )
    bounds, sides = theirs.bounds[theirs.bounds < ours.sizes["age"]], {}
    for name, cube in {our_name: ours, their_name: theirs.counts}.items():
        cube = cube.sel(code=codes, year=years)
        counts = group_ages(cube.to_numpy(), np.searchsorted(cube["age"], bounds))
        sides[name] = (
            counts if ours.sizes["sex"] == len(theirs.sexes) else counts.sum(axis=2, keepdims=True)
        )
    sexes = theirs.sexes if sides[our_name].shape[2] == 2 else NO_SEX
    index = pd.MultiIndex.from_product(
        [codes, years, sexes, bounds], names=["code", "year", "sex", "age"]
    )
    table = pd.DataFrame(
        {name: counts.ravel() for name, counts in sides.items()}, index
    ).reset_index()
    table["difference"] = table[their_name] - table[our_name]
    table["percent"] = 100 * ratio(
        table["difference"].to_numpy(), table[our_name].to_numpy(), np.nan
    )
    return table if len(sexes) == 2 else table.drop(columns="sex")
