"""The three jobs on a study: project it, back-test it, or only check its inputs."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd

from geoproj.api.backtesting import Backtest, backtest_of, for_report, trials_of
from geoproj.api.execution import Progress, Runner, running
from geoproj.api.inputs.areas import span_of
from geoproj.api.inputs.reader import Inputs, read_inputs, settings_of
from geoproj.api.inputs.regional import regional_system
from geoproj.api.studies import known_in, record_of, study_of
from geoproj.errors import StudyError
from geoproj.evaluate.backtest import Trial
from geoproj.evaluate.intervals import Intervals, calibrated, usual_intervals
from geoproj.methods.engine import estimate_all, project_municipal, require_planned_areas
from geoproj.methods.multiregional.system import project_regions
from geoproj.methods.record import Projection
from geoproj.notes import Notes
from geoproj.result import Result, load
from geoproj.result.storage.folder import MANIFEST
from geoproj.result.storage.strict_json import plain
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.spatial import inspect_map
from geoproj.study import Study
from geoproj.study.idle import note_idle_options, note_idle_years
from geoproj.study.sections import as_list
from geoproj.territory.record import Territory


def project(
    population: Any,
    boundaries: Any = None,
    *,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Result:
    """Project every area by sex and age.

    `population` is a table (a DataFrame, a path, or several), a `Study`, or a study file.
    `boundaries` is a GeoDataFrame or a path; Spanish municipal codes need none. The options are a
    study's keys, with `from_` for `from`. Tasks run on `jobs` threads, on any `executor`, or on the
    Dask scheduler at that address. `progress(stage, tasks_done)` is called as the work goes on.

    >>> import geoproj
    >>> result = geoproj.project(geoproj.simulate().population, to=2030, report=False)
    >>> list(result.population.columns)
    ['code', 'year', 'sex', 'age', 'population']
    """
    with running(jobs, executor, progress) as runner:
        return run_study(study_of(population, boundaries, options), runner)


def _with_stored_parents(study: Study) -> Study:
    parents = (
        load(item) if isinstance(item, Path) and (item / MANIFEST).is_file() else item
        for item in study.parent
    )
    return study.model_copy(update={"parent": tuple(parents)})


def with_parent_results(study: Study, runner: Runner, notes: Notes) -> Study:
    """The study with the level above it projected, and stored results opened."""
    parents = list(_with_stored_parents(study).parent)
    if (above := study.above) is not None:
        span = {"from_": above.from_ or study.from_}
        above = above.with_options(to=study.to) if above.to is None and study.to else above
        parents.append(
            run_study(
                above.with_options(
                    events=True,
                    report=False,
                    interval=0,
                    ages=1,
                    age_groups=(),
                    round=False,
                    scenarios={},
                    **span,
                ),
                runner,
            )
        )
        for note in parents[-1].diagnostics["repairs"]:
            notes.add(
                note["kind"],
                f"In the level above: {note['message'].removeprefix('In the level above: ')}",
            )
    return study.model_copy(update={"parent": tuple(parents)})


def _prepared(study: Study, runner: Runner, notes: Notes) -> tuple[Inputs, Territory, int]:
    """The study's inputs, its territory at the jump-off, and the last year to project."""
    note_idle_options(study, "run", notes)
    ready = with_parent_results(study, runner, notes)
    runner.stage("Reading")
    inputs = read_inputs(ready, notes)
    jump_off, last = span_of(study, inputs.areas.table)
    territory = inputs.territory(jump_off, notes)
    note_idle_years(study, int(territory.register.years[0]), jump_off, last, notes)
    return inputs, territory, last


def run_study(study: Study, runner: Runner) -> Result:
    notes = Notes()
    inputs, territory, last = _prepared(study, runner, notes)
    jump_off = territory.jump_off
    if study.simulated:
        notes.add("simulated", "The population is simulated, and so are all results.")
    first = max(
        settings_of(study, last).first_base_year(jump_off), int(territory.register.years[0])
    )
    # Setting base_from also drops the earlier years, so the record leaves it as it was given.
    record = record_of(study, {"from": jump_off, "to": last}, inputs.areas.credit)
    method = _regional if study.method == "multiregional" else _municipal
    projections, intervals = method(inputs, territory, last, runner, notes)
    given = any(data.population is not None for data in territory.parents.values())
    _note_intervals(intervals, given, notes)
    diagnostics = {
        "method": study.method,
        "base_from": first,
        "parent_given": given,
        "intervals": intervals and intervals.to_dict(),
    }
    if territory.weights is not None:
        diagnostics["weights"] = dict(territory.weights.summary())
        projections[None].tables["neighbours"] = territory.weights.to_frame()
    shapes, layout, results = (
        _shapes(inputs, territory),
        OutputDetail.of(dict(study)),
        {},
    )
    for name, projection in projections.items():
        tables = tabulate(projection, territory.areas, intervals, layout, notes)
        found = diagnostics | projection.diagnostics | {"repairs": notes.to_records()}
        results[name] = Result(
            tables, lambda: shapes, plain(found), plain(record | {"scenario": name})
        )
    result = results.pop(None)
    result.scenarios = {str(name): scenario for name, scenario in results.items()}
    if study.report and study.method != "multiregional" and study.rest is None:
        result.diagnostics["backtest"] = plain(for_report(inputs, territory, runner))
    return result


def _municipal(
    inputs: Inputs, territory: Territory, last: int, runner: Runner, notes: Notes
) -> tuple[dict[str | None, Projection], Intervals | None]:
    study, projections = inputs.study, {}
    settings = settings_of(study, last)
    estimates = estimate_all(territory, settings, runner.stage("Estimating"))
    intervals = (
        calibrated(territory, settings, study.interval, runner.stage("Calibrating"))
        if study.interval
        else None
    )
    for name, scenario in [(None, None), *study.scenarios.items()]:
        # An institution changes what the past says; nothing else in a scenario does.
        anew = scenario is not None and any(plan.institutional for plan in scenario.plans)
        projections[name] = project_municipal(
            territory, settings_of(study, last, scenario), notes, runner.stage("Projecting"),
            diagnose=name is None, estimates=None if anew else estimates,
        )  # fmt: skip
    return projections, intervals


def _regional(
    inputs: Inputs, territory: Territory, last: int, runner: Runner, notes: Notes
) -> tuple[dict[str | None, Projection], Intervals | None]:
    study = inputs.study
    systems = regional_system(inputs, territory, last, notes)
    projections = {
        name: project_regions(
            systems, settings_of(study, last, scenario), runner.stage("Projecting")
        )
        for name, scenario in [(None, None), *study.scenarios.items()]
    }
    own = [parent for parent, data in territory.parents.items() if data.population is None]
    return projections, usual_intervals(study.interval, own) if study.interval else None


def _note_intervals(intervals: Intervals | None, parent_given: bool, notes: Notes) -> None:
    if intervals is not None and not intervals.origins:
        notes.add(
            "interval_default",
            "The intervals have default widths: no earlier jump-off could calibrate them.",
        )
    if intervals is not None and parent_given:
        notes.add(
            "interval_without_parent",
            "The intervals leave out the error of the parent's projection, which was given.",
        )


def _shapes(inputs: Inputs, territory: Territory) -> gpd.GeoSeries | None:
    if inputs.mended is None:
        return None
    shapes = inputs.mended[
        inputs.mended.index.isin(territory.register.codes) & ~inputs.mended.is_empty
    ]
    return shapes if len(shapes) else None


def backtest(
    population: Any,
    boundaries: Any = None,
    *,
    from_: int | Sequence[int] | None = None,
    given_parent: bool = False,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Backtest:
    """Project with every method from each year in `from_`, and score it against what followed.

    With `given_parent`, every method is scaled to the parent's observed future. Otherwise nothing
    after the jump-off is used, a `parent` projection included. The rest is as in `project`.
    """
    study, notes = study_of(population, boundaries, options), Notes()
    if not (origins := sorted(set(as_list(from_) or as_list(study.from_)))):
        raise StudyError("A back-test needs --from YEAR: the year, or years, to project from.")
    note_idle_options(study, "backtest", notes)
    with running(jobs, executor, progress) as runner:
        runner.stage("Reading")
        inputs = read_inputs(study.with_options(from_=origins[0], parent=()), notes)
        last = min(study.to or inputs.areas.years[-1], inputs.areas.years[-1])
        trials = trials_of(inputs, origins, int(last), given_parent, notes)
        if study.method == "multiregional":
            trials = [_with_regional(study, trial, runner) for trial in trials]
        return backtest_of(inputs, trials, runner, notes)


def _with_regional(study: Study, trial: Trial, runner: Runner) -> Trial:
    origin, last, notes = trial.territory.jump_off, int(trial.future.years[-1]), Notes()
    study = known_in(study, origin).with_options(
        to=last, **{"above": None} if trial.given_parent and not study.rest else {}
    )
    inputs = read_inputs(with_parent_results(study, runner, notes), notes)
    territory = inputs.territory(origin, notes)
    systems = regional_system(
        inputs, trial.future.given(territory) if trial.given_parent else territory, last, notes
    )
    return replace(
        trial,
        others={study.method: list(project_regions(systems, settings_of(study, last)).blocks)},
    )


def check(population: Any, boundaries: Any = None, **options: Any) -> list[str]:
    """Read and match every input as `project` would, and project none of its areas.

    Returns the repairs that a run would make, and whatever looks suspicious. Raises `Problems`
    with every error found, or the error itself if there is one.
    """
    study, notes = study_of(population, boundaries, options), Notes()
    if study.above is not None:
        for message in check(study.above):
            notes.add("above", f"In the level above: {message}")
    # The level above is projected, since this level's hypotheses are checked against it.
    with running(1, None, None) as runner:
        inputs, territory, last = _prepared(study, runner, notes)
    for scenario in (None, *study.scenarios.values()):
        require_planned_areas(settings_of(study, last, scenario), territory.register.codes)
    if study.method == "multiregional":
        regional_system(inputs, territory, last, notes)
    else:
        for family in estimate_all(territory, settings_of(study, last)):
            notes.extend(family.notes)
    if inputs.areas.shapes is not None:
        seen = {note.kind for note in notes}
        notes.extend(
            note
            for note in inspect_map(gpd.GeoDataFrame(geometry=inputs.areas.shapes))
            if note.kind not in seen
        )
    return list(dict.fromkeys(note.message for note in notes))
