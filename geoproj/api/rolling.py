"""Run a back-test's jump-offs, passing over those that geoproj chose and cannot use."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from geoproj.api.execution import Runner
from geoproj.errors import GeoprojError, StudyError, listing
from geoproj.evaluate.backtest import Outcome, Trial, run_trial
from geoproj.evaluate.official import Official, beside
from geoproj.messages import Message
from geoproj.notes import Notes

# Years. Rolling over every jump-off looks no further, or its time would grow with the square of
# the history, and horizons that nobody projects to would weigh most in the scores.
ROLLING_HORIZON = 10
# Intervals take most of a trial's time. With more jump-offs than this, the rivals go without.
MOST_WITH_ALL_INTERVALS = 12
Task = tuple[Trial, Official | None]


def every_jump_off(years: np.ndarray) -> dict[int, int]:
    """Each year with an earlier count and a later one, and the last year in which it is scored.

    >>> every_jump_off(np.array([1981, 1991, 2011, 2016, 2021, 2024]))
    {1991: 2011, 2011: 2021, 2016: 2024, 2021: 2024}
    """
    ends = {
        int(year): int(min(max(year + ROLLING_HORIZON, following), years[-1]))
        for year, following in pairwise(years[1:])
    }
    if not ends:
        raise StudyError(
            Message(
                "Too short a history to back-test: it needs counts in three years, and has them "
                "in {years}. Add years.",
                years=listing(years) or Message("none up to --to"),
            )
        )
    return ends


def spared_intervals(names: Sequence[str], jump_offs: int, notes: Notes) -> tuple[str, ...]:
    """The methods that get no intervals, when the user chose neither them nor the jump-offs."""
    if jump_offs <= MOST_WITH_ALL_INTERVALS:
        return ()
    notes.add(
        "rivals_without_intervals",
        Message(
            "To save time over so many jump-offs, only {first_name} has intervals. Give --methods "
            "or --from to score those of the others.",
            first_name=names[0],
        ),
    )
    return tuple(names[1:])


def rolled_over(origins: Sequence[int], *, is_cut: bool) -> str:
    """The note that says which jump-offs were used."""
    reach = (
        Message(
            ", each scored up to {rolling_horizon} years ahead", rolling_horizon=ROLLING_HORIZON
        )
        if is_cut
        else ""
    )
    return Message(
        "With no --from, the back-test ran from {spans}{reach}.", spans=_spans(origins), reach=reach
    )


def _spans(years: Sequence[int]) -> str:
    """Write runs of years by their ends.

    >>> _spans([2001, 2002, 2003, 2007])
    '2001-2003, 2007'
    """
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def outcomes_of(
    trial_from: Callable[[int], Trial],
    origins: Sequence[int],
    offices: Mapping[int, Official],
    runner: Runner,
    notes: Notes,
    *,
    may_skip: bool,
) -> dict[int, Outcome]:
    """A jump-off that one method cannot use is skipped for all, so that they stay comparable.

    Trials are made as they are needed, since each holds a copy of the counts.
    """
    failures: dict[int, GeoprojError] = {}

    def fail(origin: int, error: GeoprojError) -> None:
        if not may_skip:
            raise error
        # Its traceback would keep the trial in memory.
        failures[origin] = error.with_traceback(None)

    def tasks() -> Iterator[Task]:
        for origin in origins:
            try:
                yield trial_from(origin), offices.get(origin)
            except GeoprojError as error:
                fail(origin, error)

    outcomes = {}
    for origin, outcome in runner.map(_attempt, tasks()):
        if isinstance(outcome, GeoprojError):
            fail(origin, outcome)
        else:
            outcomes[origin] = outcome
    if not outcomes:
        raise failures[max(failures)]
    if failures:
        latest = max(failures)
        notes.add(
            "jump_off_skipped",
            Message(
                "No back-test could be made from {spans}. From {latest}, the reason is: {failures}",
                spans=_spans(sorted(failures)),
                latest=latest,
                failures=failures[latest],
            ),
        )
    return outcomes


def _attempt(task: Task) -> tuple[int, Outcome | GeoprojError]:
    trial, official = task
    origin = trial.territory.jump_off
    try:
        outcome = run_trial(trial)
        return origin, outcome if official is None else beside(official, trial, outcome)
    except GeoprojError as error:
        return origin, error
