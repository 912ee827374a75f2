"""Project from the past, and score the result against what followed."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Unpack

import pandas as pd

from geoproj.api.against import read_official
from geoproj.api.execution import Progress, Runner, running
from geoproj.api.inputs.reader import Inputs, read_inputs
from geoproj.api.inputs.territory import territory_of
from geoproj.api.projecting import with_parent_results
from geoproj.api.rolling import every_jump_off, outcomes_of, rolled_over, spared_intervals
from geoproj.api.studies import known_in, study_of
from geoproj.api.trials import require_jump_offs, trial_maker
from geoproj.errors import StudyError, errors_translated
from geoproj.evaluate.backtest import Outcome, Trial
from geoproj.evaluate.official import OFFICIAL, Official
from geoproj.messages import Message, in_language
from geoproj.methods import Method, Spatial
from geoproj.methods.catalogue import (
    able_to_project_totals,
    by_distinct_name,
    method_of,
    usual_rivals,
)
from geoproj.methods.protocol import inputs_used_by, with_options
from geoproj.methods.spatial.given_model import require_own_response
from geoproj.notes import Notes
from geoproj.present.words import Words
from geoproj.result.backtest import Backtest
from geoproj.study import Study
from geoproj.study.choice import chosen_method, stated_options, with_options_as_keys
from geoproj.study.idle import note_idle_options
from geoproj.study.options import CommonOptions, Table
from geoproj.study.sections import as_list
from geoproj.tables.formats.detect import Sources
from geoproj.territory.record import Territory


@errors_translated
def backtest(
    population: Sources | Study,
    boundaries: Table | None = None,
    *,
    from_: int | Sequence[int] | None = None,
    given_parent: bool = False,
    against: Sources | None = None,
    methods: Sequence[Method | str] | None = None,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    progress: Progress | None = None,
    **options: Unpack[CommonOptions],
) -> Backtest:
    """Project from earlier years with several methods, and score each against what followed.

    Parameters
    ----------
    population : path, DataFrame, a list of them, or Study
        The counts by area, year, sex and age. A study, or its file, may stand in for them.
    boundaries : path or GeoDataFrame
        The map, or "none". Spanish municipal codes need none.
    from_ : int or list of int
        The jump-offs. Each needs an earlier count and a later one. By default every usable year is
        one, and is scored up to ten years ahead; with `against`, they are the office's.
    given_parent : bool
        Scale every method to the parent's observed future. Otherwise nothing after the jump-off
        is used, a `parent` projection included.
    against : path or DataFrame
        An office's earlier projection, to score as the method `official`. It has `code`, `year`,
        `population`, and perhaps `jump_off`, `sex` and `age`. Every method is then scored only on
        its areas, jump-offs and years. With `given_parent`, it is scaled as they are.
    methods : list of str or Method
        The methods to compare. By default they are the study's and the built-in ones that need
        no hypotheses. A name takes the study's options, and an object keeps its own. A name
        that comes again is numbered, as in `spatial-2`.
    jobs : int
        The number of threads. By default there is one for each core, up to four.
    executor : concurrent.futures.Executor or str
        Run the tasks on this executor, or on the Dask scheduler at this address.
    progress : callable
        It is called as `progress(stage, tasks_done)` while the work goes on.
    **options
        A study's keys. `CommonOptions` describes each.

    Returns
    -------
    Backtest
        The errors, their scores, a chart and a map.

    Examples
    --------
    >>> import geoproj
    >>> counts = geoproj.simulate(9).population
    >>> tested = geoproj.backtest(counts, from_=2020, methods=["constant-share"], interval=0)
    >>> tested.scores("horizon")["horizon"].tolist()
    [1, 2, 3, 4]
    """
    study = study_of(population, boundaries, options)
    notes = Notes()
    asked = sorted({int(year) for year in as_list(from_) or as_list(study.from_)})
    note_idle_options(study, "backtest", notes)
    compared = _compared(study, methods)
    if against is not None and OFFICIAL in compared:
        raise StudyError(
            Message(
                "'{official}' names the projection in --against. Rename the method.",
                official=OFFICIAL,
            )
        )
    if methods is not None:
        study = study.model_copy(update={"method": _most_demanding(compared)})
    with running(jobs, executor, progress) as runner:
        runner.stage(Message("Reading"))
        span = {"from_": asked[0]} if asked else {"from_": None, "to": None}
        inputs = read_inputs(study.model_copy(update={**span, "parent": ()}), notes)
        if methods is None and not inputs.has_ages:
            compared = able_to_project_totals(compared, chosen_method(study))
        last = int(min(study.to or inputs.areas.years[-1], inputs.areas.years[-1]))
        require_jump_offs(inputs, asked, last)
        offices = {} if against is None else read_official(against, inputs, asked, last, notes)
        ends = _ends(inputs, asked, offices, last)
        _require_own_responses(inputs, compared, list(ends))
        trial_from = trial_maker(inputs, last, compared, notes, given_parent=given_parent)
        may_spare = study.interval and not asked and methods is None
        spared = spared_intervals(list(compared), len(ends), notes) if may_spare else ()

        def prepared(origin: int) -> Trial:
            trial = replace(trial_from(origin, ends[origin]), without_intervals=spared)
            return _with_hypotheses(study, trial, runner)

        runner.stage(Message("Back-testing"))
        outcomes = outcomes_of(prepared, list(ends), offices, runner, notes, may_skip=not asked)
    if not asked:
        notes.add(
            "jump_offs",
            rolled_over(list(outcomes), is_cut=not offices and min(ends.values()) < last),
        )
    return _scored(inputs, list(outcomes.values()), notes, given_parent=given_parent)


def _ends(
    inputs: Inputs, asked: Sequence[int], offices: Mapping[int, Official], last: int
) -> dict[int, int]:
    """Each jump-off, and the last year in which it is scored."""
    years = inputs.areas.years[inputs.areas.years <= last]
    if offices:
        return {year: min(int(each.totals.columns.max()), last) for year, each in offices.items()}
    return dict.fromkeys(asked, last) or every_jump_off(years)


def _require_own_responses(
    inputs: Inputs, methods: Mapping[str, Method], origins: Sequence[int]
) -> None:
    """A trial fits a user's model again to the balances, so it would never see a wrong response."""
    models = [
        method.model
        for method in methods.values()
        if isinstance(method, Spatial) and not isinstance(method.model, str)
    ]
    if models:
        last = int(inputs.areas.years[-1])
        territory = territory_of(inputs, last, last + 1, Notes())
        for model in models:
            require_own_response(model, territory, origins)


def _compared(study: Study, methods: Sequence[Method | str] | None) -> dict[str, Method]:
    """A method given by name takes the study's options, and an object keeps its own."""
    options = stated_options(study)
    if methods is None:
        return by_distinct_name(usual_rivals(chosen_method(study), options, with_icane=True))
    if not (listed := as_list(methods)):
        raise StudyError(
            Message("The list of methods is empty. Name at least one, or leave it out.")
        )
    found = []
    for choice in listed:
        method = method_of(choice)
        if isinstance(choice, str):
            unset = {name: value for name, value in options.items() if _is_default(method, name)}
            method = with_options(method, unset)
        found.append(method)
    return by_distinct_name(found)


def _is_default(method: Method, option: str) -> bool:
    return bool(getattr(method, option, None) == getattr(type(method), option, None))


def _most_demanding(methods: Mapping[str, Method]) -> Method:
    """The files are read once for all methods but those with hypotheses, which read their own."""

    def demands(method: Method) -> tuple[bool, bool]:
        inputs = inputs_used_by(method)
        return "hypotheses" not in inputs, "map" in inputs

    return max(methods.values(), key=demands)


def _with_hypotheses(study: Study, trial: Trial, runner: Runner) -> Trial:
    own = {
        name: _territory_with_hypotheses(study, method, trial, runner)
        for name, method in trial.methods.items()
        if "hypotheses" in inputs_used_by(method)
    }
    return replace(trial, own_territories=own)


def _territory_with_hypotheses(
    study: Study, method: Method, trial: Trial, runner: Runner
) -> Territory:
    """The study's tables up to the jump-off, under the level above as it was projected then."""
    origin = trial.territory.jump_off
    last = trial.territory.last_year
    study = with_options_as_keys(study.model_copy(update={"method": method}))
    study = known_in(study, origin).with_options(to=last)
    if trial.given_parent and not study.rest:
        study = study.with_options(above=None)
    notes = Notes()
    inputs = read_inputs(with_parent_results(study, runner, notes), notes)
    return territory_of(inputs, origin, last, notes)


def _scored(
    inputs: Inputs, outcomes: Sequence[Outcome], notes: Notes, *, given_parent: bool
) -> Backtest:
    for outcome in outcomes:
        notes.extend(outcome.notes)
    dependence = pd.DataFrame(
        [test for outcome in outcomes for test in outcome.dependence],
        columns=["method", "jump_off", "horizon", "I", "p"],
    )
    study = inputs.study
    say = Words(study.lang)
    source = [say("simulated")] if study.simulated else []
    if inputs.areas.credit:
        source.append(say("map_credit", credit=inputs.areas.credit))
    return Backtest(
        pd.concat([outcome.errors for outcome in outcomes], ignore_index=True),
        dependence,
        given_parent,
        [in_language(note.message, study.lang) for note in notes],
        inputs.mended,
        " ".join(source),
        study.lang,
        pd.concat([outcome.parents for outcome in outcomes], ignore_index=True),
    )
