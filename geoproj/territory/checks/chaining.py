"""Bring the years before a break to the level after it, so that no method takes it for a trend."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.territory.checks.breaks import STANDS_OUT, Steps, find_breaks, log_change
from geoproj.territory.checks.series import carried_on
from geoproj.territory.checks.stocks import rows_by_parent
from geoproj.territory.jumps import LEAST_NOISE, TURNOVER
from geoproj.territory.register import Register

# The steps on either side of a break, whose pace stands for the real change in its year.
STEPS_BESIDE = 2
# The areas' own departures are taken as chance until they spread this many times more than usual.
USUAL_SPREAD = 1.5
# In people per resident. Below it, an age's own departure from the common step is taken as real.
LEAST_AGE_STEP = 0.02
# At these ages few people move or die, so their step is that of the way of counting alone.
SETTLED_AGES = (50, 75)
# The most by which real growth is taken to change in a break's year, as a share of the people. A
# census also corrects the young more than the settled.
LARGEST_REAL_TURN = 0.004
CHAINED = Message(
    "It was taken as a step, not a trend: earlier years were brought to the new level."
)


def chained(
    register: Register,
    parents: pd.Series,
    stated: Sequence[int] | None,
    notes: Notes,
    treatment: str = CHAINED,
) -> Register:
    """The register with its breaks mended. `stated` years take the place of those found.

    A break of the whole territory is one in every parent. A parent may also have its own.
    """
    if len(register.years) < 2:
        return register
    whole = Steps(register)
    families = list(rows_by_parent(register, parents))
    of_whole = Notes()
    common = _judged(whole, stated, [], register.source, of_whole, treatment)
    # What is unusual in the whole may be one parent's break, so each parent speaks for itself.
    notes.extend(note for note in of_whole if len(families) == 1 or note.kind == "series_break")
    counts = None
    found = set(common)
    by_parent = {}
    for parent, rows in families:
        steps = whole
        breaks = common
        if len(families) > 1:
            steps = Steps(register.take(rows))
            source = Message("{source}, parent {parent}", source=register.source, parent=parent)
            breaks = _judged(steps, stated, common, source, notes, treatment)
        for step in breaks:
            counts = register.counts.to_numpy().copy() if counts is None else counts
            counts[rows, : step + 1] *= _factors(steps, step, breaks)
        found.update(breaks)
        by_parent[parent] = tuple(int(register.years[step + 1]) for step in breaks)
    if counts is None:
        return register
    return replace(
        register,
        counts=register.counts.copy(data=counts),
        as_counted=register.counts,
        breaks=tuple(int(register.years[step + 1]) for step in sorted(found)),
        breaks_by_parent=by_parent,
    )


def steps_into(years: np.ndarray, breaks: Sequence[int]) -> list[int]:
    """The steps that hold these years. A break between two counts shows in the later one."""
    inside = [year for year in breaks if years[0] < year <= years[-1]]
    return sorted({int(np.searchsorted(years, year)) - 1 for year in inside})


def _judged(
    steps: Steps,
    stated: Sequence[int] | None,
    already: list[int],
    source: str,
    notes: Notes,
    treatment: str,
) -> list[int]:
    """The steps to mend. Each has a note, unless it is `already` known of the whole territory."""
    if stated is not None and not stated:
        return []
    years = steps.register.years
    found, unusual = find_breaks(steps)
    breaks = sorted({*already, *found}) if stated is None else steps_into(years, stated)
    breaks = [step for step in breaks if not np.isnan(steps.change[step])]
    for step in sorted({*breaks, *found, *unusual} - set(already)):
        year = years[step + 1]
        if step in breaks:
            size = np.expm1(_common_step(steps, step, breaks))
            alike = (
                Message("in most ages and areas alike")
                if steps.register.has_ages
                else Message("in most areas alike")
            )
            why = alike if stated is None else Message("as 'breaks' states")
            notes.add(
                "series_break",
                Message(
                    "{source}: a break in the series in {year}, {why}. The counts move by "
                    "{size:+.1%} beyond their usual change. {treatment} If the change is real, "
                    "give --breaks none, or name the true breaks with --breaks YEAR.",
                    source=source,
                    year=year,
                    why=why,
                    size=size,
                    treatment=treatment,
                ),
            )
        else:
            years_to_state = " ".join(f"--breaks {years[at + 1]}" for at in sorted([*breaks, step]))
            notes.add(
                "unusual_year",
                Message(
                    "{source}: the total changes by {change:+.1%} from {years} to {year}, which "
                    "stands out. It was taken as real. If it comes from a new way of counting, "
                    "give {years_to_state}.",
                    source=source,
                    change=np.expm1(steps.change[step]),
                    years=years[step],
                    year=year,
                    years_to_state=years_to_state,
                ),
            )
    return breaks


def note_unused_breaks(stated: Sequence[int], years: np.ndarray, notes: Notes) -> None:
    if unused := [year for year in stated if not years[0] < year <= years[-1]]:
        notes.add(
            "breaks_unused",
            Message(
                "The break stated for {unused} has no effect: the counts used run from "
                "{first_year} to {last_year}. Name the first year that is on the new level.",
                unused=listing(unused),
                first_year=years[0],
                last_year=years[-1],
            ),
        )


def _common_step(steps: Steps, step: int, breaks: list[int]) -> float:
    """The year's growth beyond the usual, less what the settled ages show to be real migration."""
    is_at_an_end = step in (0, len(steps.gaps) - 1)
    beside = steps.nearest(step, breaks, 1 if is_at_an_end else STEPS_BESIDE)
    of_all = float(steps.excess(steps.change, step, beside)[0])
    of_settled = float(steps.excess(_change_of_settled_cohorts(steps), step, beside)[0])
    real_turn = np.nan_to_num(np.clip(of_all - of_settled, -LARGEST_REAL_TURN, LARGEST_REAL_TURN))
    return of_all - float(real_turn)


def _change_of_settled_cohorts(steps: Steps) -> np.ndarray:
    """Their log change in each step beyond standard deaths; NaN if the table cannot show it."""
    bounds = steps.register.bounds
    settled = (bounds >= SETTLED_AGES[0]) & (bounds < min(SETTLED_AGES[1], bounds[-1]))
    if not settled.any():
        return np.full(len(steps.gaps), np.nan)
    before, after = steps.ends
    expected = [
        carried_on(counts, bounds, int(gap))[:, settled].sum()
        for counts, gap in zip(before, steps.gaps, strict=True)
    ]
    return log_change(np.array(expected), after[..., settled].sum(axis=(1, 2)))


def _factors(steps: Steps, step: int, breaks: list[int]) -> np.ndarray:
    """What multiplies the counts before a break, as (area, year, sex, age).

    All areas and cohorts share one step. Each has its own on top, as far as that is beyond chance.
    """
    others = steps.nearest(step, breaks)
    common = _common_step(steps, step, breaks)
    by_area = np.exp(_own_steps_of_areas(steps, step, others))
    factors = by_area[:, None, None, None] * np.exp(_own_steps_of_cohorts(steps, step, others))
    last_before = steps.register.counts.to_numpy()[steps.usable[:, step], step]
    moved = (last_before * factors[steps.usable[:, step], step]).sum() / last_before.sum()
    return factors * np.exp(common) / moved


def _own_steps_of_areas(steps: Steps, step: int, others: np.ndarray) -> np.ndarray:
    """Each area's log step beyond the common one, shrunk by the share that chance explains."""
    relative = steps.change_by_area - steps.change
    noise = np.sqrt(TURNOVER / np.fmax(steps.totals[:, step], 1) + LEAST_NOISE**2)

    def spread(at: int) -> float:
        scores = steps.excess(relative, at, others[others != at]) / noise
        return float(np.median(np.abs(scores[steps.usable[:, at]])))

    usual = USUAL_SPREAD * np.median([spread(at) for at in others]) if len(others) else 0.0
    by_chance = min(1.0, (usual / spread(step)) ** 2) if spread(step) else 1.0
    own = np.nan_to_num(steps.excess(relative, step, others))
    return np.where(np.abs(own) > STANDS_OUT * noise, own, own * (1 - by_chance))


def _own_steps_of_cohorts(steps: Steps, step: int, others: np.ndarray) -> np.ndarray:
    """Each cohort's log step beyond the common one, as (year before the break, sex, age then)."""
    bounds = steps.register.bounds
    years = steps.register.years
    before, after = steps.ends
    shape = before.shape[1:]
    if not len(others):
        return np.zeros((step + 1, *shape))
    relative = np.full((before[0].size, len(steps.gaps)), np.nan)
    for at in (step, *others):
        expected = carried_on(before[at], bounds, int(steps.gaps[at]))
        relative[:, at] = log_change(expected, after[at]).ravel() - steps.change[at]
    own = np.nan_to_num(steps.excess(relative, step, others)).reshape(shape)
    least = np.maximum(LEAST_AGE_STEP, STANDS_OUT / np.sqrt(after[step] + 1))
    beyond_chance = np.where(np.abs(own) > least, own, 0)
    centres = bounds + np.diff(bounds, append=bounds[-1] + 1) / 2
    return np.array(
        [
            [np.interp(centres + years[step + 1] - year, centres, row) for row in beyond_chance]
            for year in years[: step + 1]
        ]
    )
