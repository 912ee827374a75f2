"""Project a study, or only check its inputs."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Unpack

import geopandas as gpd

from geoproj.api.derived.figures import figures_of, with_household_sizes
from geoproj.api.execution import Progress, Runner, running
from geoproj.api.inputs.areas import span_of
from geoproj.api.inputs.later_totals import note_use_of_totals
from geoproj.api.inputs.past import past_of
from geoproj.api.inputs.reader import Inputs, read_inputs
from geoproj.api.inputs.territory import plan_of, territory_of
from geoproj.api.studies import record_of, study_of
from geoproj.api.trials import report_backtest
from geoproj.api.variants.assumptions import assumptions_of
from geoproj.api.variants.preparing import Fit, fitted_with_notes, with_stored_parents
from geoproj.errors import errors_translated
from geoproj.evaluate.paths.calibration import calibrated
from geoproj.evaluate.paths.record import Sampling, Simulation
from geoproj.messages import Message, in_language
from geoproj.methods.engine import project_blocks
from geoproj.methods.plans import require_planned_areas
from geoproj.methods.protocol import Method
from geoproj.methods.record import Projection
from geoproj.notes import Notes, message_of
from geoproj.result import Result
from geoproj.result.derived.columns import AreaFigures, diagnostics_of
from geoproj.result.limits import AreaLimits
from geoproj.result.observed import OBSERVED, as_published
from geoproj.result.risk.thresholds import require_thresholds
from geoproj.result.storage.strict_json import plain
from geoproj.result.storage.tables import as_frame
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.spatial import inspect_map
from geoproj.study import Study
from geoproj.study.choice import chosen_method, uses
from geoproj.study.idle import note_idle_options, note_idle_years, note_no_effect
from geoproj.study.keys.scenarios import Scenario
from geoproj.study.options import StudyOptions, Table
from geoproj.tables.formats.detect import Sources
from geoproj.territory.record import Plan, Territory

# With fewer areas there is no time to gain, and with more, two fits at once take too much memory.
AREAS_CALIBRATED_MEANWHILE = range(1000, 20_000)


@errors_translated
def project(
    population: Sources | Study,
    boundaries: Table | None = None,
    *,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[StudyOptions],
) -> Result:
    """Project every area by sex and age.

    Parameters
    ----------
    population : path, DataFrame, a list of them, or Study
        The counts by area, year, sex and age. A study, or its file, may stand in for them. A table
        with no ages is projected as totals.
    boundaries : path or GeoDataFrame
        The map, or "none". Spanish municipal codes need none.
    jobs : int
        The number of threads. By default there is one for each core, up to four.
    executor : concurrent.futures.Executor or str
        Run the tasks on this executor, or on the Dask scheduler at this address.
    progress : callable
        It is called as `progress(stage, tasks_done)` while the work goes on.
    **options
        A study's keys, which override the study's own. `StudyOptions` describes each.

    Returns
    -------
    Result
        The population, its components and indicators. Nothing is written until `save`.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> result = geoproj.project(counts, "none", to=2030, report=False)
    >>> list(result.population.columns)
    ['code', 'year', 'sex', 'age', 'population']
    """
    with running(jobs, executor, progress) as runner:
        return run_study(study_of(population, boundaries, options), runner)


def with_parent_results(study: Study, runner: Runner, notes: Notes) -> Study:
    """The study with the level above it projected, and stored results opened."""
    parents = list(with_stored_parents(study).parent)
    if (above := study.above) is not None:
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
                    from_=above.from_ or study.from_,
                ),
                runner,
            )
        )
        for note in parents[-1].diagnostics["repairs"]:
            notes.add(note["kind"], _from_above(message_of(note)))
    return study.model_copy(update={"parent": tuple(parents)})


def _from_above(message: Message) -> Message:
    """A note from two levels up says once that it comes from above."""
    marked = Message("In the level above: {message}", message=message)
    return message if message.startswith("In the level above: ") else marked


def _prepared(study: Study, runner: Runner, notes: Notes) -> tuple[Inputs, Territory]:
    """The study's inputs, and its territory at the jump-off."""
    note_idle_options(study, "run", notes)
    ready = with_parent_results(study, runner, notes)
    runner.stage(Message("Reading"))
    inputs = read_inputs(ready, notes)
    jump_off, last = span_of(study, inputs.areas.table)
    territory = territory_of(inputs, jump_off, last, notes)
    require_thresholds(study, territory.axes.top)
    note_use_of_totals(inputs, territory, notes)
    note_idle_years(study, int(territory.register.years[0]), jump_off, last, notes)
    for scenario in (Scenario(), *study.scenarios.values()):
        require_planned_areas(_plans(study, scenario), territory.codes)
    institutions = tuple(plan for plan in _plans(study, Scenario()) if plan.institutional)
    return inputs, replace(territory, institutions=institutions, mapper=runner.map)


def _plans(study: Study, scenario: Scenario) -> tuple[Plan, ...]:
    return tuple(map(plan_of, (*study.plans, *scenario.plans)))


def run_study(study: Study, runner: Runner) -> Result:
    notes = Notes()
    inputs, territory = _prepared(study, runner, notes)
    if study.simulated:
        notes.add("simulated", Message("The population is simulated, and so are all results."))
    figures = figures_of(inputs, territory, notes)
    study = with_household_sizes(study, figures, territory, notes)
    inputs.areas = inputs.areas.packed()
    method = chosen_method(study)
    sampling = Sampling(study.paths, study.seed, study.parent_uncertainty)
    runner.stage(Message("Estimating"))
    calibration = _calibration(territory, method, study.interval, sampling, runner)
    fitted = fitted_with_notes(method, territory, notes)
    variants = Fit(inputs, territory, method, fitted).variants(notes)
    examination = fitted._examination(territory)
    notes.extend(examination.notes)
    runner.stage(Message("Calibrating"))
    simulation = calibration()
    parent_given = any(data.population is not None for data in territory.parents.values())
    _note_intervals(simulation, sampling, parent_given, notes)
    common = {
        "method": method.name,
        "base_from": max(territory.first_base_year, int(territory.register.years[0])),
        "parent_given": parent_given,
    }
    # Setting base_from also drops the earlier years, so the record leaves it as it was given.
    span = {"from": territory.jump_off, "to": territory.last_year}
    record = record_of(study, span, inputs.areas.credit)
    if inputs.areas.heading.whole:
        record["territory"] = inputs.areas.heading.whole
    shapes = _shapes(inputs, territory)
    detail = OutputDetail.of(dict(study))
    past = as_published(past_of(inputs, territory), dict(study))

    def result_of(name: str | None, scenario: Scenario) -> Result:
        its_territory, its_fit, variant, targets = variants.pop(name)
        plans = _plans(study, scenario)
        runner.stage(Message("Projecting"))
        blocks = project_blocks(its_territory, its_fit, variant, plans, events=study.events)
        projection = Projection(blocks, examination.tables if name is None else {})
        limiter = None if simulation is None else AreaLimits(simulation)
        has_own_institutions = any(plan.institutional for plan in scenario.plans)
        its_figures = figures_of(inputs, its_territory, notes) if has_own_institutions else figures
        deriver = AreaFigures(its_figures, simulation)
        tables = tabulate(
            projection, territory.areas, limiter, detail, notes, deriver, runner.map_here
        )
        tables.add(OBSERVED, past)
        diagnostics = common | {"intervals": limiter and limiter.record(tables)}
        diagnostics |= diagnostics_of(figures)
        diagnostics["parent_given"] = parent_given or bool(scenario.parent)
        totals = as_frame(tables.pieces("totals"))
        its_notes = Notes(notes)
        diagnostics["assumptions"] = assumptions_of(
            targets, scenario, its_territory, totals, its_notes, rounded=study.round
        )
        diagnostics |= examination.diagnostics if name is None else {}
        diagnostics |= its_fit._summary().diagnostics | {"repairs": its_notes.to_records()}
        run = record | {"scenario": name}
        return Result(tables, lambda: shapes, plain(diagnostics), plain(run))

    result = result_of(None, Scenario())
    result.scenarios = {name: result_of(name, each) for name, each in study.scenarios.items()}
    if study.above is not None:
        result.above = inputs.study.parent[-1]
    if study.report and not uses(study, "hypotheses") and study.rest is None:
        runner.stage(Message("Back-testing"))
        result.diagnostics["backtest"] = plain(report_backtest(inputs, territory))
    return result


def _calibration(
    territory: Territory, method: Method, level: float, sampling: Sampling, runner: Runner
) -> Callable[[], Simulation | None]:
    """Gives the paths' record. Where it pays, the earlier forecasts start now, beside the fit."""
    if not level:
        return lambda: None
    if not runner.is_local or len(territory.codes) not in AREAS_CALIBRATED_MEANWHILE:
        return lambda: calibrated(territory, method, level, sampling)
    unreported = replace(territory, mapper=runner.map_here)
    return runner.meanwhile(lambda: calibrated(unreported, method, level, sampling))


def _note_intervals(
    simulation: Simulation | None, sampling: Sampling, parent_given: bool, notes: Notes
) -> None:
    if simulation is None:
        return
    if sampling.parent_uncertainty and not parent_given:
        note_no_effect("parent_uncertainty", Message("no parent's population was given"), notes)
    if not simulation.origins:
        notes.add(
            "interval_default",
            Message("The intervals have default widths: no earlier jump-off could calibrate them."),
        )
    if parent_given and not sampling.parent_uncertainty:
        notes.add(
            "interval_without_parent",
            Message(
                "The intervals leave out the error of the parent's projection, which was given. "
                "--parent-uncertainty adds it."
            ),
        )


def _shapes(inputs: Inputs, territory: Territory) -> gpd.GeoSeries | None:
    if inputs.mended is None:
        return None
    shapes = inputs.mended[
        inputs.mended.index.isin(territory.register.codes) & ~inputs.mended.is_empty
    ]
    return shapes if len(shapes) else None


@errors_translated
def check(
    population: Sources | Study, boundaries: Table | None = None, **options: Unpack[StudyOptions]
) -> list[str]:
    """Read and match every input as `project` would, and project none of its areas.

    Parameters
    ----------
    population : path, DataFrame, a list of them, or Study
        The counts by area, year, sex and age. A study, or its file, may stand in for them.
    boundaries : path or GeoDataFrame
        The map, or "none". Spanish municipal codes need none.
    **options
        A study's keys, which override the study's own. `StudyOptions` describes each.

    Returns
    -------
    list of str
        The repairs that a run would make, and whatever looks suspicious. If there are errors,
        it raises `Problems` with them all, or the error itself if there is one.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> notes = geoproj.check(counts, method="constant-share", damping=0.5)
    >>> any("damping has no effect" in note for note in notes)
    True
    """
    study, notes = study_of(population, boundaries, options), Notes()
    if study.above is not None:
        for message in check(study.above):
            notes.add("above", Message("In the level above: {message}", message=message))
    # The level above is projected, since this level's hypotheses are checked against it.
    with running(1, None, None) as runner:
        inputs, territory = _prepared(study, runner, notes)
        with_household_sizes(study, figures_of(inputs, territory, notes), territory, notes)
        method = chosen_method(study)
        Fit(inputs, territory, method, fitted_with_notes(method, territory, notes)).variants(notes)
    if inputs.areas.shapes is not None:
        seen = {note.kind for note in notes}
        notes.extend(
            note
            for note in inspect_map(gpd.GeoDataFrame(geometry=inputs.areas.shapes))
            if note.kind not in seen
        )
    return list(dict.fromkeys(in_language(note.message, study.lang) for note in notes))
