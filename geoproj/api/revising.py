"""Revise stored results with what has been observed since."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Unpack

import numpy as np
import pandas as pd

from geoproj.api.estimating import counts_only
from geoproj.api.inputs.past import past_of_revision
from geoproj.api.inputs.reader import Inputs
from geoproj.api.observed import observed_since
from geoproj.api.studies import record_of, study_of
from geoproj.api.variants.assumptions import achieved_in
from geoproj.errors import InputError, StudyError, errors_translated, listing
from geoproj.messages import Message
from geoproj.methods.record import Block, Projection
from geoproj.notes import Notes
from geoproj.result import Result, load
from geoproj.result.derived.columns import deriver_for_revision, diagnostics_of
from geoproj.result.limits import limiter_for_revision
from geoproj.result.model import Record
from geoproj.result.observed import OBSERVED, as_published
from geoproj.result.storage.strict_json import plain
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.result.zones import cube_from
from geoproj.study import Study
from geoproj.study.idle import note_idle_options
from geoproj.study.options import StudyOptions
from geoproj.tables.formats.detect import Sources
from geoproj.territory.register import Register
from geoproj.updating.drift import HYPOTHESES, INFERRED, drift_summary, drift_table
from geoproj.updating.earlier import OBSERVED_FLOWS, Earlier, Observed
from geoproj.updating.revision import Fading, revise_parent

# A drift of fewer people than this rounds to nobody.
LEAST_DRIFT = 0.5


@errors_translated
def revise(
    results: Result | str | PathLike[str],
    observed: Sources | Study,
    *,
    keep: str | None = None,
    converge: int | None = None,
    migration: Sources | None = None,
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
    migration : path, DataFrame, or a list of them
        The `immigration` and `emigration` observed since, or their balance, by area and year.
    **options
        A study's keys. `births`, `deaths` and `moves` give the events, and those not given are
        inferred from the count.

    Returns
    -------
    Result
        The new projection, with the earlier one's gross flows, groups and scenarios. Its tables
        `drift`, `drift_by_area` and `comparison` say what went differently.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> old = geoproj.project(counts, "none", from_=2022, events=True, report=False)
    >>> geoproj.revise(old, counts).run["options"]["from"]
    2024
    """
    old = results if isinstance(results, Result) else load(results)
    if not old._findings.has_ages:
        raise StudyError(
            Message(
                "These results have no ages, and a revision follows cohorts. Project the totals "
                "again, with the new years."
            )
        )
    choices = {"keep": keep, "converge": converge, "migration": migration}
    stated = {key: value for key, value in choices.items() if value is not None}
    section = {**(options.get("revise") or {}), **stated}
    study = study_of(observed, "none", {**options, "revise": section})
    notes = Notes()
    note_idle_options(study, "revise", notes)
    if groups := _groups_of(old):
        read = study.read.model_copy(update={"columns": {"group": "group", **study.read.columns}})
        study = study.model_copy(update={"read": read})
    before = old.run["options"]
    first = before["from"]
    areas = old.table("areas").set_index("code")
    inputs = _under_codes_of(areas, counts_only(study, notes))
    now = _year_of_last_count(inputs, first, before["to"])
    counted = inputs.register(now, notes)
    _require_every_area(counted, areas.index, now)
    if study.revise.converge is not None and study.revise.converge <= now:
        raise StudyError(
            Message(
                "--converge is {converge}, but it must come after the count of {now}.",
                converge=study.revise.converge,
                now=now,
            )
        )
    since = observed_since(inputs, counted, groups, first, notes)
    fading = Fading.over(
        np.arange(now, before["to"] + 1),
        keep_target=study.revise.keep == "target",
        converge=study.revise.converge,
    )
    record = record_of(study, {}, old.run.get("map_credit"))
    record["options"] = before | {
        "from": now,
        "method": "revision",
        "plans": [],
        "lang": study.lang if "lang" in study.model_fields_set else before["lang"],
        "revision": record["options"],
    }
    revised = _revised(old, old, since, fading, record, Notes(notes))
    revised.scenarios = {
        name: _revised(scenario, old, since, fading, record | {"scenario": name}, Notes(notes))
        for name, scenario in old.scenarios.items()
    }
    return revised


def _revised(
    old: Result, central: Result, since: Observed, fading: Fading, record: Record, notes: Notes
) -> Result:
    """Revise the central projection or one of its scenarios."""
    areas = old.table("areas").set_index("code")
    drifts: list[pd.DataFrame] = []

    def blocks() -> Iterator[Block]:
        for parent, members in areas.groupby("parent"):
            codes = members.index.sort_values()
            own = _earlier(old, str(parent), codes, since)
            of_central = own if old is central else _earlier(central, str(parent), codes, since)
            drifts.append(drift_table(own.drift, codes, since.events))
            yield revise_parent(own, of_central, fading)

    limiter = limiter_for_revision(old._findings)
    options = record["options"]
    deriver = deriver_for_revision(old._findings, limiter, notes)
    spool = tabulate(Projection(blocks()), areas, limiter, OutputDetail.of(options), notes, deriver)
    by_area = pd.concat(drifts, ignore_index=True)
    summary = drift_summary(by_area, options["from"] - old.run["options"]["from"])
    spool.add("drift_by_area", by_area)
    spool.add("drift", summary)
    earlier = central.table(OBSERVED) if OBSERVED in central.tables else None
    past = past_of_revision(earlier, since.counted, areas["parent"], old.run["options"]["from"])
    spool.add(OBSERVED, as_published(past, options))
    _note_unused_flows(since, summary, notes)
    if old is not central:
        notes.add(
            "scenario_revised",
            Message(
                "This scenario took the corrections of the central projection, so it keeps its "
                "distance from it. Its drift tables set its own figures against the count."
            ),
        )
    _note_drift(summary, options["from"], options["revision"]["revise"]["keep"], notes)
    diagnostics = {"repairs": notes.to_records(), "intervals": limiter and limiter.record(spool)}
    diagnostics |= diagnostics_of(deriver.figures)
    revised = Result(spool, old._find_shapes, plain(diagnostics), plain(record))
    if targets := old.diagnostics.get("assumptions"):
        revised.diagnostics["assumptions"] = _targets_ahead(targets, revised.table("totals"))
    return revised


def _targets_ahead(targets: list[Record], totals: pd.DataFrame) -> list[Record]:
    """Keep the targets that are still to come, each with what the revision gives for it."""
    return [
        each | {"achieved": achieved_in(totals, each["quantity"], each["year"], each["target"])}
        for each in targets
        if each["year"] >= totals["year"].min()
    ]


def _under_codes_of(areas: pd.DataFrame, inputs: Inputs) -> Inputs:
    """Put the observed counts under the codes of the areas that were projected."""
    relabelled = replace(inputs.areas, labels=areas)
    table = relabelled.recoded(inputs.areas.table, ["code"], counts=True)
    return replace(inputs, areas=replace(relabelled, stored=table))


def _year_of_last_count(inputs: Inputs, first: int, last: int) -> int:
    years = inputs.areas.years
    within = years[(years > first) & (years < last)]
    if not len(within):
        raise InputError(
            Message(
                "{source}: it has no count between {first} and {last}, the years projected. Give "
                "a later count.",
                source=inputs.areas.table.source,
                first=first,
                last=last,
            )
        )
    return int(within[-1])


def _require_every_area(counted: Register, codes: pd.Index, year: int) -> None:
    present = counted.codes[~np.isnan(counted.totals[:, -1])]
    absent = codes.difference(present)
    if len(absent):
        raise InputError(
            Message(
                "{source}: it lacks the areas {absent} in {year}. Give every projected area, on "
                "the same borders.",
                source=counted.source,
                absent=listing(absent),
                year=year,
            )
        )


def _groups_of(old: Result) -> list[str]:
    of_one_area = old.table("population", old._areas.index[:1])
    return list(map(str, of_one_area["group"].unique())) if "group" in of_one_area else []


def _earlier(old: Result, parent: str, codes: pd.Index, since: Observed) -> Earlier:
    """Read one parent's share of the stored result."""
    population = cube_from(old.table("population", codes), "population").sel(code=codes)
    rates = old.table("rates") if "rates" in old.tables else pd.DataFrame()
    if "code" in rates:
        rates = rates[rates["code"] == parent]
    flows = None
    if "flows" in old.tables:
        flows = old.table("flows")
        flows = flows[flows["origin"].isin(codes)]
    return Earlier(parent, population, old.table("components", codes), rates, flows, since)


def _note_unused_flows(since: Observed, summary: pd.DataFrame, notes: Notes) -> None:
    revised = set(summary["component"])
    if unused := [name for name in OBSERVED_FLOWS if name in set(since.events) - revised]:
        notes.add(
            "no_effect",
            Message(
                "The earlier projection has no {unused}, only net migration. So the observed "
                "flows count only through their balance, where both directions were given.",
                unused=listing(unused),
            ),
        )


def _note_drift(summary: pd.DataFrame, now: int, keep: str, notes: Notes) -> None:
    inferred = summary.loc[summary["source"] == INFERRED, "component"]
    notes.add(
        "events_inferred",
        Message(
            "Inferred from the count, not observed: {inferred}. The drift tables say which is "
            "which under 'source'. Migration is always what the births and deaths leave "
            "unexplained; --births and --deaths give those.",
            inferred=listing(inferred),
        ),
    )
    worst = summary.loc[summary["difference"].abs().idxmax()]
    drifted = Message("Nothing drifted")
    if abs(worst["difference"]) >= LEAST_DRIFT:
        drifted = Message(
            "{hypothesis} drifted most, by {difference:+,.0f} people ({source})",
            hypothesis=HYPOTHESES[worst["component"]].capitalize(),
            difference=worst["difference"],
            source=INFERRED if worst["source"] == INFERRED else Message("observed"),
        )
    notes.add(
        "revised",
        Message(
            "Revised from the count of {now}, keeping each hypothesis's {keep}. {drifted}.",
            now=now,
            keep=keep,
            drifted=drifted,
        ),
    )
