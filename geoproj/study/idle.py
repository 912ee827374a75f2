"""Say which of a study's options have no effect, so that none is ignored in silence.

An option counts as set when it differs from its default.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.study.choice import chosen_method, uses
from geoproj.study.keys.scenarios import PlanSection
from geoproj.study.model import Study
from geoproj.study.sections import NO_MAP, Section
from geoproj.study.targets import TARGET_KEYS, hypotheses_under, states_targets
from geoproj.tables.options import is_file_named

Job = Literal["run", "backtest", "balances", "estimate", "revise"]
# An option's name, and why it has no effect.
Idle = tuple[str, str]

_SPATIAL_MODEL = ("model", "formula", "dependence", "damping")
_AREA_EVENTS = ("births", "deaths", "moves")
# The options that only some methods use.
_OF_METHODS = (*_SPATIAL_MODEL, *_AREA_EVENTS, "covariates", "weights")
_OF_PATHS = ("paths", "seed", "parent_uncertainty", "thresholds")
_LAYOUT = ("ages", "age_groups", "round")
_OF_TABLES = ("format", "bom")
_OF_RESULTS = (*_LAYOUT, *_OF_TABLES, "layout", "events", "report", "title", "credit", "derived")
_OF_FORECASTS = (
    *_SPATIAL_MODEL,
    *("covariates", "totals", "weights", "mortality_decline", "exclude_years", "interval"),
    *("parent", "plans", "scenarios", *_OF_PATHS),
)
_OF_PROJECTIONS = (*_OF_FORECASTS, "method", "fertility", "hypotheses", "workbook", "events")
_UNUSED_BY_JOB: dict[Job, Sequence[str]] = {
    "run": ("estimate", "revise"),
    "backtest": (
        *_OF_RESULTS,
        "parent",
        "parent_uncertainty",
        "thresholds",
        "plans",
        "scenarios",
        "estimate",
        "revise",
    ),
    "balances": (
        *(*_OF_RESULTS, *_OF_FORECASTS, *_AREA_EVENTS),
        *("to", "method", "mortality", "hypotheses", "lang", "estimate", "revise"),
    ),
    "estimate": (*_OF_PROJECTIONS, "derived", "moves", "parent_by", "report", "revise"),
    "revise": (*_OF_PROJECTIONS, *_OF_RESULTS, "to", "from_", "mortality", "estimate"),
}
_JOB_NAMES = {
    "run": Message("a projection"),
    "backtest": Message("a back-test"),
    "balances": Message("the table of balances"),
    "estimate": Message("an estimate"),
    "revise": Message("a revision"),
}
_USED_BY_RULE = {
    "k": ("knn", "kernel"),
    "distance": ("band", "inverse", "kernel"),
    "kernel": ("kernel",),
    "mend": ("queen", "rook", "border"),
    "power": ("inverse",),
    "snap": ("queen", "rook", "border"),
}
_TEXT_FILES = (".csv", ".tsv", ".txt", ".px", ".json", ".parquet")


def note_idle_options(study: Study, job: Job, notes: Notes) -> None:
    """Note the options that this job, the method or the other options leave without effect."""
    reason = Message("{job} does not use it", job=_JOB_NAMES[job])
    idle = dict(_those_set(study, _UNUSED_BY_JOB[job], reason))
    found = [*_of_files(study), *options_for_absent_files(study)]
    if job == "run":
        found += [*_of_method(study), *_of_plans(study), *_of_hypotheses(study)]
        found += _of_scenarios(study)
    if job == "backtest" and not uses(study, "hypotheses"):
        why: str = Message(
            "targets are of the future, and only the multiregional method is tested with them"
        )
        found += _those_set(study.hypotheses, list(TARGET_KEYS), why, "hypotheses.")
    if job in ("run", "backtest"):
        found += _of_weights(study)
        if not study.interval:
            found += _those_set(
                study, _OF_PATHS, Message("with an interval of 0 there are no paths")
            )
    for name, why in found:
        if name.split(".")[0] not in idle:
            idle.setdefault(name, why)
    for name, why in idle.items():
        note_no_effect(name, why, notes)


def note_idle_years(study: Study, first: int, jump_off: int, last: int, notes: Notes) -> None:
    """Note the years that an option names outside the history, or outside the projection."""
    if outside := [year for year in study.exclude_years if not first <= year < jump_off]:
        why = Message(
            "the history runs from 1 January {first} to 1 January {jump_off}",
            first=first,
            jump_off=jump_off,
        )
        note_no_effect(Message("exclude_years ({outside})", outside=listing(outside)), why, notes)
    for plan in _plans(study):
        if outside := [year for year in plan.years if not jump_off <= year < last]:
            why = Message(
                "the projection runs from 1 January {jump_off} to 1 January {last}",
                jump_off=jump_off,
                last=last,
            )
            note_no_effect(
                Message(
                    "years ({outside}) of the plan for {code}",
                    outside=listing(outside),
                    code=plan.code,
                ),
                why,
                notes,
            )


def note_no_effect(option: str, why: str, notes: Notes) -> None:
    notes.add(
        "no_effect",
        Message("The option {option} has no effect: {why}.", option=option.rstrip("_"), why=why),
    )


def _those_set(
    section: Section, names: Sequence[str], why: str, prefix: str = ""
) -> Iterator[Idle]:
    for name in names:
        if section.is_set(name):
            yield prefix + name, why


def _plans(study: Study) -> list[PlanSection]:
    return [*study.plans, *(plan for each in study.scenarios.values() for plan in each.plans)]


def _of_method(study: Study) -> Iterator[Idle]:
    method = chosen_method(study).name
    why = Message("the method {method} does not use it", method=method)
    yield from _those_set(study, [name for name in _OF_METHODS if not uses(study, name)], why)
    if not uses(study, "damping"):
        for name, scenario in study.scenarios.items():
            yield from _those_set(scenario, ["damping"], why, f"scenarios.{name}.")
    has_parent = study.parent or study.above or states_targets(study.hypotheses)
    if not uses(study, "parent_rates") and not has_parent:
        why = Message(
            "{method} takes the population from its own ratios. Only the components change",
            method=method,
        )
        yield from _those_set(study, ["fertility", "mortality", "mortality_decline"], why)


def _of_files(study: Study) -> Iterator[Idle]:
    if study.boundaries is None or _has_no_map(study):
        yield from _those_set(
            study, ["code_column", "crs"], Message("no file of boundaries was given")
        )
    if study.above is not None:
        why = Message(
            "the level above is saved with this one, unrounded, by single age, as a baseline"
        )
        yield from _those_set(
            study.above, [*_LAYOUT, "derived", *_OF_TABLES, "scenarios"], why, "above."
        )
    if study.format != "csv":
        yield from _those_set(study, ["bom"], Message("the tables are not CSV files"))
    if study.age_groups:
        yield from _those_set(study, ["ages"], Message("age_groups sets the groups"))
    if study.population and not any(map(_may_have_sheets, study.population)):
        yield from _those_set(
            study.read, ["sheet"], Message("the population is no workbook"), "read."
        )


def options_for_absent_files(study: Study) -> Iterator[Idle]:
    """Find the reading options that are meant for a file which the study does not have."""
    if not study.read.files:
        return
    paths = list(_paths_in(study))
    paths += [file for folder in paths if folder.is_dir() for file in folder.iterdir()]
    # An archive's members are not known until it is read.
    if any(path.suffix.lower() in (".zip", ".gz") for path in paths):
        return
    for name in study.read.files:
        is_frame = name.startswith("The ") and name.endswith(" table")
        if not is_frame and not any(is_file_named(name, path.as_posix()) for path in paths):
            yield f"read.files.{name}", Message("no file of that name was given")


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Section | dict | list | tuple):
        parts = value if isinstance(value, list | tuple) else dict(value).values()
        for part in parts:
            yield from _paths_in(part)


def _may_have_sheets(source: object) -> bool:
    return isinstance(source, Path) and not source.name.lower().removesuffix(".gz").endswith(
        _TEXT_FILES
    )


def _has_no_map(study: Study) -> bool:
    return isinstance(study.boundaries, str) and study.boundaries == NO_MAP


def _of_weights(study: Study) -> Iterator[Idle]:
    weights = study.weights
    on_the_map = ["rule", "order", "islands", "links", *_USED_BY_RULE]
    if weights.file is not None:
        why = Message("the weights are read from a file")
        yield from _those_set(weights, [*on_the_map, "flows"], why, "weights.")
        return
    yield from _those_set(
        weights, ["neighbours_only"], Message("no file of weights was given"), "weights."
    )
    if weights.flows:
        yield from _those_set(weights, on_the_map, Message("the weights are the flows"), "weights.")
    elif _has_no_map(study):
        yield from _those_set(weights, on_the_map, Message("there is no map"), "weights.")
    else:
        unused = [name for name, rules in _USED_BY_RULE.items() if weights.rule not in rules]
        why = Message("the rule {rule} does not use it", rule=weights.rule)
        yield from _those_set(weights, unused, why, "weights.")
        if weights.rule == "kernel" and weights.distance is not None:
            yield from _those_set(
                weights, ["k"], Message("distance sets the bandwidth"), "weights."
            )
        if weights.snap is not None:
            yield from _those_set(weights, ["mend"], Message("snap is given"), "weights.")


def _of_plans(study: Study) -> Iterator[Idle]:
    for plan in _plans(study):
        if plan.dwellings is None:
            unused = ["persons_per_dwelling"] + (["ages"] if plan.institutional is None else [])
            for name, why in _those_set(plan, unused, Message("the plan has no dwellings")):
                yield Message("{name} of the plan for {code}", name=name, code=plan.code), why


def _of_hypotheses(study: Study) -> Iterator[Idle]:
    stated = study.hypotheses
    if stated.newborn_group is not None and any(each.newborn for each in stated.transitions):
        yield (
            "hypotheses.transitions.newborn",
            Message("newborn_group sets the group of all the newborn"),
        )
    if not uses(study, "hypotheses"):
        if stated.mortality.life_expectancy:
            yield from _those_set(
                study, ["mortality_decline"], Message("life_expectancy sets the pace")
            )
        return
    migrations = [*stated.immigration, stated.emigration]
    if not any(stream.weights for stream in migrations):
        yield from _those_set(
            study, ["covariates"], Message("no hypothesis of migration weighs them")
        )
    for name in ("fertility", "mortality", "moves"):
        if getattr(stated, name).rates is not None:
            yield from _those_set(
                study, [name], Message("hypotheses.{name}.rates takes its place", name=name)
            )
    if stated.mortality.life_expectancy:
        yield from _those_set(
            study, ["mortality_decline"], Message("life_expectancy sets the pace")
        )
    else:
        why = Message("there is no target of life_expectancy")
        yield from _those_set(stated.mortality, ["model_table"], why, "hypotheses.mortality.")
    if stated.moves.rates is not None:
        why = Message("the rates give the moves in full")
        yield from _those_set(stated.moves, ["index", "shares"], why, "hypotheses.moves.")
    if stated.emigration.rates is not None:
        why = Message("the rates are given")
        yield from _those_set(stated.emigration, ["index"], why, "hypotheses.emigration.")
    if not (study.parent or study.above):
        yield from _those_set(
            stated, ["follow"], Message("there is no parent to follow"), "hypotheses."
        )


def _of_scenarios(study: Study) -> Iterator[Idle]:
    """The hypotheses that a scenario writes, and its other hypotheses leave without effect."""
    if not uses(study, "hypotheses"):
        return
    of_baseline = set(_of_hypotheses(study))
    for name, scenario in study.scenarios.items():
        hypotheses = hypotheses_under(study.hypotheses, scenario, only_targets=False)
        changes = {"hypotheses": hypotheses, "parent": scenario.parent or study.parent}
        for option, why in _of_hypotheses(study.model_copy(update=changes)):
            if option.startswith("hypotheses.") and (option, why) not in of_baseline:
                yield f"scenarios.{name}.{option}", why
