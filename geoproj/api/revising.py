"""Revise stored results with what has been observed since."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Unpack

import numpy as np
import pandas as pd

from geoproj.api.estimating import counts_only
from geoproj.api.studies import record_of, study_of
from geoproj.demography.ages import group_ages, split_ages, split_like
from geoproj.demography.schedules import standard_fertility
from geoproj.demography.step import BOYS
from geoproj.demography.survival import cohort_mortality, standard_mortality
from geoproj.errors import InputError, StudyError, listing
from geoproj.evaluate.intervals import Intervals
from geoproj.methods.engine import Task, project_parent
from geoproj.methods.record import COMPONENTS, Block, Projection
from geoproj.notes import Notes
from geoproj.result import Result, load
from geoproj.result.storage.strict_json import plain
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.result.zones import cube_from
from geoproj.study import Study
from geoproj.study.idle import note_idle_options
from geoproj.study.options import StudyOptions
from geoproj.tables.formats.detect import Sources
from geoproj.territory.panels import Axes
from geoproj.territory.register import LOWEST_OPEN_AGE, Register
from geoproj.updating import revision
from geoproj.updating.comparison import comparison_of

HYPOTHESES = {
    "births": "fertility",
    "deaths": "mortality",
    "migration": "migration",
    "internal": "internal moves",
}


def revise(
    results: Result | str | PathLike[str],
    observed: Sources | Study,
    *,
    keep: str | None = None,
    converge: int | None = None,
    **options: Unpack[StudyOptions],
) -> Result:
    """Run a projection again from a later count, with its hypotheses re-anchored on what happened.

    Parameters
    ----------
    results : Result or path
        The earlier projection, or its folder.
    observed : path, DataFrame, a list of them, or Study
        The population counted since, or a study with a `[revise]` section.
    keep : {"target", "change"}
        Whether each hypothesis keeps its target, which is the default, or its yearly change.
    converge : int
        The year by which the areas' differences from the earlier projection vanish.
    **options
        A study's keys. `births`, `deaths` and `moves` give the events, and those not given are
        inferred from the count.

    Returns
    -------
    Result
        The new projection. Its tables `drift`, `drift_by_area` and `comparison` say what went
        differently.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> old = geoproj.project(counts, "none", from_=2022, events=True, report=False)
    >>> geoproj.revise(old, counts).run["options"]["from"]
    2024
    """
    old = results if isinstance(results, Result) else load(results)
    stated = {
        key: value
        for key, value in {"keep": keep, "converge": converge}.items()
        if value is not None
    }
    section = {**(options.get("revise") or {}), **stated}
    study = study_of(observed, "none", {**options, "revise": section})
    notes = Notes()
    note_idle_options(study, "revise", notes)
    inputs, before = counts_only(study, notes), old.run["options"]
    first, last, areas = before["from"], before["to"], old.table("areas").set_index("code")
    table = replace(inputs.areas, labels=areas).recoded(inputs.areas.table, ["code"], counts=True)
    inputs = replace(inputs, areas=replace(inputs.areas, table=table, labels=areas))
    if not len(
        years := inputs.areas.years[(inputs.areas.years > first) & (inputs.areas.years < last)]
    ):
        raise InputError(
            f"{table.source}: it has no count between {first} and {last}, the years "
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
        OutputDetail.of(before),
        notes,
    )
    summary = _summary(by_area := pd.concat(drifts, ignore_index=True), now - first)
    spool.add("drift_by_area", by_area)
    spool.add("drift", summary)
    inferred = summary.loc[summary["source"] == revision.INFERRED, "component"]
    notes.add(
        "events_inferred",
        f"Inferred from the count, not observed: {listing(inferred)}. The drift tables say which "
        "is which under 'source'. Migration is always what the births and deaths leave "
        "unexplained; --births and --deaths give those.",
    )
    worst = summary.loc[summary["difference"].abs().idxmax()]
    drifted = (
        f"{worst['hypothesis'].capitalize()} drifted most, by {worst['difference']:+,.0f} people "
        f"({worst['source']})"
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
    sums["source"] = sums["component"].map(by_area.groupby("component")["source"].first())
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
    if axes.top < LOWEST_OPEN_AGE or len(counted.sexes) < len(axes.sexes):
        raise InputError(
            f"{counted.source} and the stored results cannot be compared: both need ages to "
            f"{LOWEST_OPEN_AGE} or more, and the count needs the sexes."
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
    block = project_parent(Task(system, system.as_parent()))
    ours = (
        cube.isel(age=[0] * (axes.top + 1))
        .copy(data=single)
        .assign_coords(age=np.arange(axes.top + 1))
    )
    block.tables["comparison"] = comparison_of(
        ours.isel(year=slice(1, None)), counted, "projected", "observed"
    )
    return block, revision.drift_table(drift, codes, events)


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
