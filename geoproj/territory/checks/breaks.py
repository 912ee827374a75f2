"""Breaks in the series: one isolated year that moves most ages and areas alike, like a census."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoproj.demography.ages import group_ages, ratio
from geoproj.territory.jumps import TURNOVER, row_medians
from geoproj.territory.register import Register

# The least step that is a break, as a share of the population. Real years differ by less.
LEAST_BREAK = 0.015
# A step this large is pointed out even if it is not a break.
UNUSUAL_STEP = 0.035
# A break is also this many times the usual difference between years, and the noise of moves.
STANDS_OUT = 4.0
# The nearest steps, which say what is usual.
STEPS_COMPARED = 4
# An age band or an area moves with the whole if its step is at least this share of the whole's.
MOVES_ALONG = 0.5
# The share of the age bands, and of the areas, that must move with the whole.
MOST_AGES = 0.8
MOST_AREAS = 0.75
# With fewer areas than this, their agreement says little, and a break must be twice as large.
FEW_AREAS = 5
AGE_BANDS = (0, 15, 30, 45, 60, 75)


@dataclass(frozen=True)
class Steps:
    """The changes from each count to the next in some areas. Step `s` leads into year `s + 1`."""

    register: Register

    @cached_property
    def gaps(self) -> np.ndarray:
        return np.diff(self.register.years)

    @cached_property
    def totals(self) -> np.ndarray:
        return self.register.totals

    @cached_property
    def usable(self) -> np.ndarray:
        """(area, step): the area is counted at both ends, on the same borders."""
        peopled = self.totals > 0
        return peopled[:, :-1] & peopled[:, 1:] & ~self.register.broken[:, 1:]

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The usable areas' sum before and after each step, as (step, sex, age)."""
        counts = self.register.counts.to_numpy()
        usable = self.usable[:, :, None, None]
        return counts[:, :-1].sum(axis=0, where=usable), counts[:, 1:].sum(axis=0, where=usable)

    @cached_property
    def people(self) -> np.ndarray:
        return self.ends[0].sum(axis=(1, 2))

    @cached_property
    def change(self) -> np.ndarray:
        """The log change of the whole in each step."""
        return log_change(self.people, self.ends[1].sum(axis=(1, 2)))

    @cached_property
    def change_by_area(self) -> np.ndarray:
        return np.where(self.usable, log_change(self.totals[:, :-1], self.totals[:, 1:]), np.nan)

    @cached_property
    def change_by_band(self) -> np.ndarray:
        bounds = self.register.bounds
        starts = np.unique(np.minimum(np.searchsorted(bounds, AGE_BANDS), len(bounds) - 1))
        before, after = (group_ages(end.sum(axis=1), starts).T for end in self.ends)
        return log_change(before, after)

    def nearest(self, step: int, left_out: list[int], number: int = STEPS_COMPARED) -> np.ndarray:
        """Return the known steps nearest to this one, other than those left out."""
        others = np.setdiff1d(np.flatnonzero(~np.isnan(self.change)), [step, *left_out])
        return others[np.argsort(np.abs(others - step), kind="stable")][:number]

    def excess(self, changes: np.ndarray, step: int, others: np.ndarray) -> np.ndarray:
        """Each row's change in a step, less what its median pace in the `others` would give."""
        rows = np.atleast_2d(changes)
        if not len(others):
            return rows[:, step]
        pace = row_medians(rows[:, others] / self.gaps[others])[:, 0]
        return rows[:, step] - np.nan_to_num(pace) * self.gaps[step]


def log_change(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return the log of after over before, or NaN where either is empty."""
    multiple = ratio(after, before, np.nan)
    return np.log(np.where(multiple > 0, multiple, np.nan))


def find_breaks(steps: Steps) -> tuple[list[int], list[int]]:
    """The steps that are breaks, and those that stand out but do not move everyone alike."""
    breaks: list[int] = []
    unusual: list[int] = []
    known = np.flatnonzero(~np.isnan(steps.change))
    # The largest change is judged first, so that it does not make its neighbours look odd.
    for step in map(int, known[np.argsort(-np.abs(steps.change / steps.gaps)[known])]):
        others = steps.nearest(step, breaks + unusual)
        size = float(steps.excess(steps.change, step, others)[0])
        if not _stands_out(steps, step, others, size):
            continue
        is_isolated = len(others) > 0 and _is_isolated(steps, step, others, size)
        if is_isolated and _moves_all_alike(steps, step, others, size):
            breaks.append(step)
        elif abs(size) > UNUSUAL_STEP * steps.gaps[step]:
            unusual.append(step)
    return sorted(breaks), sorted(unusual)


def _stands_out(steps: Steps, step: int, others: np.ndarray, size: float) -> bool:
    pace = steps.change[others] / steps.gaps[others]
    spread = np.median(np.abs(pace - np.median(pace))) if len(others) else 0.0
    noise = np.sqrt(TURNOVER / steps.people[step])
    least = max(LEAST_BREAK, STANDS_OUT * noise)
    if steps.usable[:, step].sum() < FEW_AREAS:
        least *= 2
    return bool(abs(size) / steps.gaps[step] > max(least, STANDS_OUT * spread))


def _is_isolated(steps: Steps, step: int, others: np.ndarray, size: float) -> bool:
    """A boom lasts: the step before or after it goes the same way."""
    beside = [other for other in (step - 1, step + 1) if 0 <= other < len(steps.gaps)]
    return not any(
        steps.excess(steps.change, other, others)[0] / size > MOVES_ALONG for other in beside
    )


def _moves_all_alike(steps: Steps, step: int, others: np.ndarray, size: float) -> bool:
    """Migrants are mostly young, and go to some areas. A new way of counting reaches all."""
    bands = steps.excess(steps.change_by_band, step, others)
    bands_along = bands[~np.isnan(bands)] / size > MOVES_ALONG
    usable = steps.usable[:, step]
    areas_along = steps.excess(steps.change_by_area, step, others)[usable] / size > MOVES_ALONG
    # A village's change is mostly chance, and one city must not speak for all.
    weights = np.sqrt(steps.totals[usable, step])
    return bool(
        bands_along.mean() >= MOST_AGES and np.average(areas_along, weights=weights) >= MOST_AREAS
    )
