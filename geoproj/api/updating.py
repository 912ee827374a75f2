"""Before a projection, estimate its start; after it, revise it."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from geoproj.api.studies import record_of, study_of
from geoproj.demography.ages import group_ages, ratio, split_ages, split_like
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.errors import InputError, StudyError, listing
from geoproj.evaluate.intervals import Intervals
from geoproj.inputs.municipal import NET_MOVES, Inputs, read_inputs
from geoproj.inputs.tables import counts_of, options_of
from geoproj.io.tidy import POPULATION, Kind, read_tidy
from geoproj.notes import Notes
from geoproj.prepare.cubes import mortality_by_age
from geoproj.prepare.panels import Axes, Panel, panel_of
from geoproj.prepare.register import Register, register_from
from geoproj.projection import estimates, revision
from geoproj.projection.record import COMPONENTS, Block, Projection
from geoproj.projection.regional.system import project_system
from geoproj.result import Result, load
from geoproj.result.files import plain
from geoproj.result.tabulate import Layout, tabulate
from geoproj.result.zones import cube_from
from geoproj.study import Study

HYPOTHESES = {
    "births": "fertility",
    "deaths": "mortality",
    "migration": "migration",
    "internal": "internal moves",
}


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
    inputs = _counts_only(study, notes)
    known = inputs.redrawn(inputs.register(9999, notes), notes)[0]
    if np.isnan(known.totals).any():
        raise InputError(
            f"{known.source}: {listing(known.codes[np.isnan(known.totals).any(axis=1)])} lacks a "
            "count. Say where it came from with 'changes'."
        )
    axes = Axes((), known.codes, known.sexes, int(known.bounds[-1]))
    events = _events(study, inputs, axes, notes)
    stocks = {
        int(year): split_ages(known.counts.to_numpy()[:, at], known.bounds)[None]
        for at, year in enumerate(known.years)
    }
    day, moved = inputs.areas.table.attrs["day"], {}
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
            moved[year] = estimates.on_new_year(stocks[year], year, elapsed, events)
            how = (
                "with its share of the year's events"
                if events.cover(range(year, year + 1))
                else "by ages alone, for want of births and deaths"
            )
            notes = Notes(note for note in notes if note.kind != "reference_date")
            notes.add("count_moved", f"Moved the count of {when} back to 1 January, {how}.")
    stocks |= moved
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
        tables["comparison"] = _comparison(
            block.population, register_from(table, notes), "estimated", "register"
        )
    areas = inputs.areas.labels.loc[known.codes].assign(parent="all", parent_name="all")
    spool = tabulate(
        Projection([block], tables),
        areas,
        None,
        Layout(study.ages, study.age_groups, study.round),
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


def _counts_only(study: Study, notes: Notes) -> Inputs:
    """The population on its map, if one is found; a map is not needed."""
    return read_inputs(
        study.model_copy(
            update={"method": "constant-share", "to": None, "from_": None, "parent": ()}
        ),
        notes,
    )


def _events(study: Study, inputs: Inputs, axes: Axes, notes: Notes) -> estimates.Events:
    def panel(files: Any, kind: Kind) -> Panel | None:
        if not files:
            return None
        table = inputs.areas.recoded(
            read_tidy(files, kind, options_of(study), notes), ["code"], counts=True
        )
        if kind is NET_MOVES and "net_migration" not in table:
            table["net_migration"] = table.get("immigration", 0) - table.get("emigration", 0)
        if "year" not in table:
            raise InputError(f"{table.attrs['source']}: there is no column 'year'. Add it.")
        return panel_of(table, kind.measures[0], axes, 0, counts=True)

    table = standard_mortality(len(axes.sexes))
    if "mortality" in inputs.tables:
        given = mortality_by_age(inputs.tables["mortality"], notes).values[-1]
        table = np.broadcast_to(
            given if len(given) <= len(table) else given.mean(axis=0), table.shape
        )
    return estimates.Events(
        panel(study.births, counts_of("births")),
        panel(study.deaths, counts_of("deaths")),
        panel(study.estimate.migration, NET_MOVES),
        table,
    )


def _comparison(ours: Any, theirs: Register, our_name: str, their_name: str) -> pd.DataFrame:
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
    sexes = theirs.sexes if sides[our_name].shape[2] == 2 else ["total"]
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


def revise(
    results: Result | str | PathLike[str],
    observed: Any,
    *,
    keep: str | None = None,
    converge: int | None = None,
    **options: Any,
) -> Result:
    """Run a projection again from a later count, with its hypotheses re-anchored on what happened.

    `observed` is the population counted since, or a study file with a `[revise]` section. `births`,
    `deaths` and `moves` give the events; those not given are read from the count. Each hypothesis
    `keep`s its `target` or its yearly `change`, and the areas' differences vanish by `converge`.
    The tables `drift`, `drift_by_area` and `comparison` say what went differently.
    """
    old = results if isinstance(results, Result) else load(results)
    stated = {
        key: value
        for key, value in {"keep": keep, "converge": converge}.items()
        if value is not None
    }
    study, notes = study_of(observed, "none", options | {"revise": stated}), Notes()
    inputs, before = _counts_only(study, notes), old.run["options"]
    first, last, areas = before["from"], before["to"], old.table("areas").set_index("code")
    table = replace(inputs.areas, labels=areas).recoded(inputs.areas.table, ["code"], counts=True)
    inputs = replace(inputs, areas=replace(inputs.areas, table=table, labels=areas))
    if not len(
        years := inputs.areas.years[(inputs.areas.years > first) & (inputs.areas.years < last)]
    ):
        raise InputError(
            f"{table.attrs['source']}: it has no count between {first} and {last}, the years "
            "projected. Give a later count."
        )
    now, counted = int(years[-1]), inputs.register(int(years[-1]), notes)
    if len(absent := areas.index.difference(counted.codes[~np.isnan(counted.totals[:, -1])])):
        raise InputError(
            f"{counted.source}: it lacks the areas {listing(absent)} in {now}. Give every "
            "projected area, on the same borders."
        )
    if study.revise.converge is not None and study.revise.converge <= now:
        raise StudyError(
            f"--converge is {study.revise.converge}, but it must come after the count of {now}."
        )
    events = {
        ("internal" if name == "moves" else name): counts.reindex(
            areas.index, columns=range(first, now)
        )
        for name, counts in inputs.events(now).items()
    }
    for name, counts in events.items():
        if counts.isna().any(axis=None):
            raise InputError(
                f"The observed {name} must cover every area from {first} to {now - 1}. Complete "
                "them, or leave them out."
            )
    drifts: list[pd.DataFrame] = []

    def blocks() -> Iterator[Block]:
        for parent, members in areas.groupby("parent"):
            block, drift = _revised(
                old, str(parent), members.index.sort_values(), counted, events, study
            )
            drifts.append(drift)
            yield block

    intervals = (
        Intervals.from_dict(stored) if (stored := old.diagnostics.get("intervals")) else None
    )
    spool = tabulate(
        Projection(blocks()),
        areas,
        intervals,
        Layout(before["ages"], before["age_groups"], before["round"]),
        notes,
    )
    summary = _summary(by_area := pd.concat(drifts, ignore_index=True), now - first)
    spool.add("drift_by_area", by_area)
    spool.add("drift", summary)
    worst = summary.loc[summary["difference"].abs().idxmax()]
    drifted = (
        f"{worst['hypothesis'].capitalize()} drifted most, by {worst['difference']:+,.0f} people"
        if abs(worst["difference"]) >= 0.5
        else "Nothing drifted"
    )
    notes.add(
        "revised",
        f"Revised from the count of {now}, keeping each hypothesis's {study.revise.keep}. "
        f"{drifted}.",
    )
    record = record_of(study, {}, old.run.get("map_credit"))
    record["options"] = before | {
        "from": now,
        "method": "revision",
        "plans": [],
        "revision": record["options"],
    }
    diagnostics = {"repairs": notes.to_records(), "intervals": intervals and intervals.to_dict()}
    return Result(spool, old._find_shapes, plain(diagnostics), plain(record))


def _summary(by_area: pd.DataFrame, years: int) -> pd.DataFrame:
    """Internal moves cancel over the areas, so their drift is the half sum of its sizes."""
    sums = by_area.groupby("component", sort=False)[["projected", "observed", "difference"]].sum()
    if "internal" in sums.index:
        sums.loc["internal"] = (
            by_area[by_area["component"] == "internal"][sums.columns].abs().sum() / 2
        )
    sums = sums.round(6).assign(a_year=lambda table: table["difference"] / years).reset_index()
    return sums.assign(hypothesis=sums["component"].map(HYPOTHESES))[["hypothesis", *sums.columns]]


def _revised(
    old: Result,
    parent: str,
    codes: pd.Index,
    counted: Register,
    events: dict[str, pd.DataFrame],
    study: Study,
) -> tuple[Block, pd.DataFrame]:
    cube = cube_from(old.table("population", codes), "population").sel(code=codes)
    cube = cube.sum("group") if "group" in cube.dims else cube
    years, single = cube["year"].to_numpy(), split_ages(cube.to_numpy(), cube["age"].to_numpy())
    axes = Axes((), codes, tuple(cube["sex"].to_numpy()), single.shape[-1] - 1)
    if axes.top < 50 or len(counted.sexes) < len(axes.sexes):
        raise InputError(
            f"{counted.source} and the stored results cannot be compared: both need ages to 50 or "
            "more, and the count needs the sexes."
        )
    table = old.table("components", codes).set_index(["year", "code"])
    components = {name: table[name].unstack()[codes].to_numpy() for name in COMPONENTS}
    path, elapsed = np.moveaxis(single, 1, 0), int(counted.years[-1] - years[0])
    rates = revision.implied_rates(path, components, *_shapes_of(old, parent, axes, len(years) - 1))
    bounds = counted.bounds[counted.bounds <= axes.top]
    latest = group_ages(counted.counts.sel(code=codes).to_numpy()[:, -1], np.arange(len(bounds)))
    observed = split_like(
        latest if len(axes.sexes) == 2 else latest.sum(axis=1, keepdims=True), bounds, path[elapsed]
    )
    drift = revision.drift_of(
        path[elapsed],
        observed,
        rates,
        elapsed,
        {name: counts.loc[codes].to_numpy().T for name, counts in events.items()},
    )
    system = revision.reanchored(
        parent,
        axes,
        years[elapsed:],
        observed,
        rates,
        drift,
        keep_target=study.revise.keep == "target",
        converge=study.revise.converge,
    )
    block = project_system(system)
    ours = (
        cube.isel(age=[0] * (axes.top + 1))
        .copy(data=single)
        .assign_coords(age=np.arange(axes.top + 1))
    )
    block.tables["comparison"] = _comparison(
        ours.isel(year=slice(1, None)), counted, "projected", "observed"
    )
    return block, revision.drift_table(drift, codes)


def _shapes_of(
    old: Result, parent: str, axes: Axes, steps: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parent's fertility, mortality and share of boys by year, or standard ones."""
    shape = (steps, len(axes.sexes), axes.top + 1)
    fertility, boys = np.tile(standard_fertility(axes.top), (steps, 1)), np.full(steps, BOYS)
    mortality = np.broadcast_to(
        cohort_mortality(standard_mortality(len(axes.sexes)), axes.top), shape
    )
    rates = old.table("rates") if "rates" in old.tables else pd.DataFrame()
    rates = rates[rates["code"] == parent] if "code" in rates else rates
    if len(rates) == np.prod(shape):
        fertility = rates["fertility"].to_numpy().reshape(shape)[:, -1]
        boys = rates["boys"].to_numpy().reshape(shape)[:, 0, 0] if "boys" in rates else boys
        mortality = (
            rates["mortality"].to_numpy().reshape(shape)
            if (rates["mortality"] > 0).any()
            else mortality
        )
    return fertility, mortality, boys
