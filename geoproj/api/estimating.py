"""Estimate the population on each 1 January, from files."""

import datetime
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from geoproj.api.inputs.reader import NET_MOVES, Inputs, read_inputs
from geoproj.api.inputs.tables import by_area_and_year, options_of
from geoproj.api.studies import record_of, study_of
from geoproj.demography.survival import standard_mortality
from geoproj.errors import InputError, StudyError, errors_translated, listing
from geoproj.messages import Message
from geoproj.methods.catalogue import NEEDING_NOTHING
from geoproj.methods.record import Projection
from geoproj.notes import Notes
from geoproj.result import Result
from geoproj.result.storage.strict_json import plain
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.study import Study
from geoproj.study.idle import note_idle_options, note_no_effect
from geoproj.study.options import StudyOptions, Table
from geoproj.tables.formats.detect import Sources
from geoproj.tables.record import Tidy
from geoproj.tables.tidy import POPULATION, read_tidy
from geoproj.territory.checks.chaining import note_unused_breaks
from geoproj.territory.checks.coverage import note_unknown_codes
from geoproj.territory.checks.rates import ExpectedEvents, check_events, check_mortality
from geoproj.territory.panel_reading import panel_of
from geoproj.territory.panels import Axes, Panel
from geoproj.territory.record import ONE_PARENT
from geoproj.territory.register import Register, register_from
from geoproj.territory.vital_rates import mortality_by_age
from geoproj.updating.children import with_own_children
from geoproj.updating.comparison import comparison_of
from geoproj.updating.counts import (
    Counts,
    by_single_age,
    days_not_new_year,
    on_new_year,
    with_children,
)
from geoproj.updating.estimates import estimated
from geoproj.updating.events import Events

COUNTS_KEPT = Message("The estimates keep every count as it was given, so they show that step.")
# A year later than any count, so that the register keeps them all.
EVERY_YEAR = 9999


@errors_translated
def estimate(
    counts: Sources | Study,
    boundaries: Table | None = None,
    *,
    date: datetime.date | str | None = None,
    children: int | None = None,
    children_by: str | None = None,
    migration: Sources | None = None,
    register: Sources | None = None,
    **options: Unpack[StudyOptions],
) -> Result:
    """Estimate the population on every 1 January, from the first count to the last or to `to`.

    Years between counts are filled along cohorts, and later ones by accounting with `births`,
    `deaths` and `migration`.

    Parameters
    ----------
    counts : path, DataFrame, a list of them, or Study
        The counts, or a study with an `[estimate]` section.
    boundaries : path or GeoDataFrame
        The map, or "none". Spanish municipal codes need none.
    date : datetime.date or str
        The day of a count that was not taken on 1 January. It is moved back to that day.
    children : int
        Ages below this are raised to the survivors of their `births`.
    children_by : {"all", "area"}
        Whether all areas are raised alike, which is the default, or each to the children that its
        own `births` and `migration` account for. The table `children` then lists the corrections.
    migration : path, DataFrame, or a list of them
        Observed migration by area and year.
    register : path, DataFrame, or a list of them
        Other counts, which the table `comparison` sets against the estimates.
    **options
        A study's keys, which override the study's own. `StudyOptions` describes each.

    Returns
    -------
    Result
        The estimates and their components.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> found = geoproj.estimate(counts.query("year in (2018, 2021)"))
    >>> found.population["year"].unique().tolist()
    [2018, 2019, 2020, 2021]
    """
    stated = {
        "date": date,
        "children": children,
        "children_by": children_by,
        "migration": migration,
        "register": register,
    }
    section = dict(options.get("estimate") or {})
    section |= {key: value for key, value in stated.items() if value is not None}
    study = study_of(counts, boundaries, {**options, "estimate": section})
    notes = Notes()
    note_idle_options(study, "estimate", notes)
    inputs = counts_only(study, notes)
    known = _register_as_counted(study, inputs, notes)
    axes = Axes((), known.codes, known.sexes, int(known.bounds[-1]))
    events = _events(study, inputs, known, axes, notes)

    stocks = by_single_age(known)
    days = days_not_new_year(stocks, inputs.areas.table.day, study.estimate.date)
    if days:
        # The reader noted that these counts are taken as they are, which no longer holds.
        notes = Notes(note for note in notes if note.kind != "reference_date")
    for day in days:
        stocks[day.year] = on_new_year(stocks[day.year], day, events, notes)
    tables = _correct_children(study, stocks, events, known.codes, notes)

    years = _years_to_estimate(study, stocks)
    block = estimated(stocks, years[-1], axes, events, notes)
    if study.estimate.register_:
        theirs = _register_to_compare(study, inputs, notes)
        tables["comparison"] = comparison_of(block.population, theirs, "estimated", "register")
    return _result_of(Projection([block], tables), study, inputs, known.codes, years, notes)


def counts_only(study: Study, notes: Notes) -> Inputs:
    """The population on its map, if one is found; a map is not needed."""
    unused = {"to": None, "from_": None, "parent": ()}
    inputs = read_inputs(study.model_copy(update={"method": NEEDING_NOTHING, **unused}), notes)
    if not inputs.has_ages:
        raise InputError(
            Message(
                "{source}: there is no column 'age', and estimates and revisions follow cohorts. "
                "Add the column, or name it with --column age=NAME.",
                source=inputs.areas.table.source,
            )
        )
    return inputs


def _register_as_counted(study: Study, inputs: Inputs, notes: Notes) -> Register:
    """Return every count on today's areas, with no break smoothed out of it."""
    known = inputs.redrawn(inputs.register(EVERY_YEAR, notes), notes, COUNTS_KEPT)[0]
    note_unused_breaks(study.breaks or (), known.years, notes)
    if known.as_counted is not None:
        known = replace(known, counts=known.as_counted, as_counted=None)
    lacks_a_count = np.isnan(known.totals).any(axis=1)
    if lacks_a_count.any():
        raise InputError(
            Message(
                "{source}: {codes} lacks a count. Say where it came from with 'changes'.",
                source=known.source,
                codes=listing(known.codes[lacks_a_count]),
            )
        )
    return known


def _events(study: Study, inputs: Inputs, known: Register, axes: Axes, notes: Notes) -> Events:
    """Read the births, deaths and migration, and check them against the counts."""

    def checked(table: Tidy | None, measure: str) -> Panel | None:
        if table is None:
            return None
        table = inputs.areas.recoded(table, ["code"], counts=True)
        if measure == "net_migration" and measure not in table:
            net = table.rows.get("immigration", 0) - table.rows.get("emigration", 0)
            table = table.with_rows(table.rows.assign(net_migration=net))
        if "year" not in table:
            raise InputError(
                Message("{source}: there is no column 'year'. Add it.", source=table.source)
            )
        panel = panel_of(table, measure, axes, 0, counts=True)
        if "code" in table:
            note_unknown_codes(table, inputs.areas.labels.index, study.only, notes)
            name = "migration" if measure == "net_migration" else measure
            by_area = by_area_and_year(table, measure)
            check_events(name, by_area, panel.source, known, inputs.judge(notes))
        return panel

    mortality = _death_rates(inputs, known, notes)
    births = checked(inputs.tables.get("births"), "births")
    deaths = checked(inputs.tables.get("deaths"), "deaths")
    files = study.estimate.migration
    migration = read_tidy(files, NET_MOVES, options_of(study), notes) if files else None
    return Events(births, deaths, checked(migration, "net_migration"), mortality)


def _death_rates(inputs: Inputs, known: Register, notes: Notes) -> np.ndarray:
    """Return the last death rates given, or else standard ones, by (sex, age)."""
    standard = standard_mortality(len(known.sexes))
    if "mortality" not in inputs.tables:
        return standard
    rates = mortality_by_age(inputs.tables["mortality"], notes)
    check_mortality(rates, ExpectedEvents(known), inputs.judge(notes))
    latest = rates.whole[-1]
    if len(latest) > len(known.sexes):
        latest = latest.mean(axis=0)
    return np.broadcast_to(latest, standard.shape)


def _correct_children(
    study: Study, stocks: Counts, events: Events, codes: pd.Index, notes: Notes
) -> dict[str, pd.DataFrame]:
    """Correct the counts in place. A correction by area comes with a table."""
    below = study.estimate.children
    if not below:
        if study.estimate.is_set("children_by"):
            note_no_effect("children_by", Message("no age was given in children"), notes)
        return {}
    tables = []
    for year, count in stocks.items():
        if study.estimate.children_by == "area":
            stocks[year], table = with_own_children(count, year, below, events, codes, notes)
            tables.append(table)
        else:
            stocks[year] = with_children(count, year, below, events, notes)
    return {"children": pd.concat(tables, ignore_index=True)} if tables else {}


def _years_to_estimate(study: Study, stocks: Counts) -> range:
    last = study.to or max(stocks)
    if last < max(stocks):
        raise StudyError(
            Message(
                "--to is {last}, before the last count, {stocks}. Leave it out, or choose a later "
                "year.",
                last=last,
                stocks=max(stocks),
            )
        )
    return range(min(stocks), last + 1)


def _register_to_compare(study: Study, inputs: Inputs, notes: Notes) -> Register:
    table = read_tidy(study.estimate.register_, POPULATION, options_of(study), notes)
    return register_from(inputs.areas.recoded(table, ["code"], counts=True), notes)


def _result_of(
    estimates: Projection, study: Study, inputs: Inputs, codes: pd.Index, years: range, notes: Notes
) -> Result:
    """Wrap the estimates as a result, with their map, their notes and the study that made them."""
    areas = inputs.areas.labels.loc[codes].assign(parent=ONE_PARENT, parent_name=ONE_PARENT)
    spool = tabulate(estimates, areas, None, OutputDetail.of(dict(study)), notes)
    resolved = {
        "from": years[0],
        "to": years[-1],
        "method": "estimate",
        "interval": 0,
        "report": False,
    }
    shapes = None if inputs.mended is None else inputs.mended[inputs.mended.index.isin(codes)]
    return Result(
        spool,
        lambda: shapes,
        {"repairs": notes.to_records()},
        plain(record_of(study, resolved, inputs.areas.credit)),
    )
