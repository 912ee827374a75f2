"""The jump-offs of a back-test, each with only what was known then."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.territory import territory_of
from geoproj.errors import GeoprojError, StudyError, listing
from geoproj.evaluate.backtest import Trial, run_trial, scores
from geoproj.evaluate.future import future_of
from geoproj.evaluate.paths.record import Sampling
from geoproj.messages import Message
from geoproj.methods import Method, Spatial
from geoproj.methods.catalogue import able_to_project_totals, by_distinct_name, usual_rivals
from geoproj.notes import Notes
from geoproj.study.choice import chosen_method, stated_options
from geoproj.territory.record import Territory

# Years. The report's back-test looks this far ahead, from a history at least this long.
REPORT_HORIZON = 5
REPORT_BASE = 2


def trials_of(
    inputs: Inputs,
    origins: Sequence[int],
    last: int,
    methods: Mapping[str, Method],
    notes: Notes,
    *,
    given_parent: bool,
) -> list[Trial]:
    """Each forecast's territory is built from the rows up to its jump-off, and no others."""
    require_jump_offs(inputs, origins, last)
    trial_from = trial_maker(inputs, last, methods, notes, given_parent=given_parent)
    return [trial_from(origin, last) for origin in origins]


def require_jump_offs(inputs: Inputs, origins: Sequence[int], last: int) -> None:
    years = inputs.areas.years[inputs.areas.years <= last]
    for origin in origins:
        if origin not in years[1:-1]:
            raise StudyError(
                Message(
                    "Too short a history to back-test from {origin}: it needs counts in that "
                    "year, in an earlier one and in a later one. The table has {years}. Choose "
                    "another --from, or add years.",
                    origin=origin,
                    years=listing(years, 30),
                )
            )


def trial_maker(
    inputs: Inputs, last: int, methods: Mapping[str, Method], notes: Notes, *, given_parent: bool
) -> Callable[[int, int], Trial]:
    """Check the counts up to `last` once. The function makes a trial from one year to another."""
    study = inputs.study
    years = inputs.areas.years
    # The methods share one territory, which has the weights whatever the study's own method.
    inputs = replace(inputs, study=study.model_copy(update={"method": Spatial()}), parent={})
    register = inputs.register(last, notes)
    _, changes = inputs.redrawn(register, notes)

    def trial_from(origin: int, until: int) -> Trial:
        end = int(years[years <= until][-1])
        territory = territory_of(inputs, origin, end, Notes()).as_of(origin)
        future = future_of(territory, register, inputs.areas.labels["parent"], changes, end)
        sampling = Sampling(study.paths, study.seed)
        return Trial(territory, future, methods, given_parent, study.interval, sampling=sampling)

    return trial_from


def report_backtest(inputs: Inputs, territory: Territory) -> dict[str, Any] | None:
    """One back-test that ends at the jump-off, if the history allows it.

    The parents' true future stands in for a projection that the run was given. A run that was given
    none forecasts its parents, and so does its back-test.
    """
    # A jump-off that only the totals reach has no counted ages to score against.
    years = np.intersect1d(territory.register.years, inputs.counted_years)
    origins = years[(years >= years[0] + REPORT_BASE) & (years < years[-1])]
    if not len(origins) or len(territory.areas) == len(territory.parents):
        return None
    origin = int(origins[abs(origins - (years[-1] - REPORT_HORIZON)).argmin()])
    study = inputs.study
    chosen = chosen_method(study)
    rivals = by_distinct_name(usual_rivals(chosen, stated_options(study), with_icane=False))
    if not inputs.has_ages:
        rivals = able_to_project_totals(rivals, chosen)
    last = int(years[-1])
    given_parent = any(data.population is not None for data in territory.parents.values())
    try:
        (trial,) = trials_of(inputs, [origin], last, rivals, Notes(), given_parent=given_parent)
        errors = run_trial(replace(trial, level=0)).errors
    except GeoprojError:
        return None  # an input, such as the rates, does not go back that far
    found = scores(errors[errors["year"] == last]).drop(columns=["coverage", "interval_score"])
    return {
        "from": origin,
        "to": last,
        "given_parent": given_parent,
        "scores": found.to_dict(orient="records"),
    }
