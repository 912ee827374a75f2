"""Bring a parent's fertility and mortality to their targets. Rates are by cohort."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from geoproj.demography.ages import aged, ratio
from geoproj.demography.survival import (
    HALVINGS,
    HIGHEST_RATE,
    cohort_mortality,
    standard_mortality,
)
from geoproj.demography.trends import Targets
from geoproj.errors import StudyError
from geoproj.hypotheses.rules.extension import TAPER_AGES
from geoproj.hypotheses.rules.mortality import OLDEST_PACE_SHARE
from geoproj.messages import Message
from geoproj.methods.parent.old_age import SMOOTH_FROM_AGE
from geoproj.methods.parent.rates import ParentRates
from geoproj.methods.targets.record import line_to

# To move the mean age, each age's rate is multiplied by exp(tilt x age). A tilt of this size moves
# it by some eight years, and a greater one would leave no curve that any population has had.
STEEPEST_TILT = 0.3
# To move life expectancy, death rates are multiplied or divided by this at most.
LARGEST_FACTOR = 10.0
# Years. The bisection comes far closer than this to any target that is within its reach.
CLOSE_YEARS = 1e-6
# Without a life table, the standard one is multiplied or divided by this at most.
LARGEST_LEVEL = 3.0


def _solved(
    rising: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray, limit: float
) -> np.ndarray:
    """Find by bisection, between -limit and limit, where a function has each wanted value."""
    low = np.full(wanted.shape, -limit)
    high = np.full(wanted.shape, limit)
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        is_short = rising(middle) < wanted
        low = np.where(is_short, middle, low)
        high = np.where(is_short, high, middle)
    return (low + high) / 2


def _mean_age(fertility: np.ndarray) -> np.ndarray:
    """Those who reach an age by the year's end are that old, on average, in mid-year."""
    return ratio(fertility @ np.arange(fertility.shape[-1]), fertility.sum(axis=-1))


def fertility_on_target(
    fertility: np.ndarray, total: Targets, mean_age: Targets, years: np.ndarray
) -> np.ndarray:
    """Return rates by (year, cohort). The level or the timing that is not stated stays."""
    children = fertility.sum(axis=-1)
    if not children.all():
        raise StudyError(
            Message(
                "The targets of fertility cannot be met: the parent has no births in "
                "{first_year}, so there are no rates to scale. Give --fertility.",
                first_year=years[children == 0][0],
            )
        )
    if mean_age:
        fertility = _with_mean_age(fertility, mean_age, years)
    if total:
        children = line_to(total, children[0], years)
    return fertility * (children / fertility.sum(axis=-1))[:, None]


def _with_mean_age(fertility: np.ndarray, targets: Targets, years: np.ndarray) -> np.ndarray:
    own = _mean_age(fertility)
    wanted = line_to(targets, own[0], years)
    ages = np.arange(fertility.shape[-1]) - own[0]

    def tilted(tilt: np.ndarray) -> np.ndarray:
        return fertility * np.exp(tilt[:, None] * ages)

    found = tilted(_solved(lambda tilt: _mean_age(tilted(tilt)), wanted, STEEPEST_TILT))
    gaps = np.abs(_mean_age(found) - wanted)
    if gaps.max() > CLOSE_YEARS:
        at = gaps.argmax()
        raise StudyError(
            Message(
                "The target of mean_age cannot be met: it asks for {wanted:.1f} years in {years}, "
                "and the parent's curve of fertility, whose mean is {own:.1f}, cannot be moved "
                "past {mean_age:.1f}. Choose a nearer age.",
                wanted=wanted[at],
                years=years[at],
                own=own[at],
                mean_age=_mean_age(found)[at],
            )
        )
    return found


def expectancy_of(mortality: np.ndarray) -> np.ndarray:
    """Life expectancy at birth: the size of the population that one birth a year keeps up."""
    surviving = (2 - mortality) / (2 + mortality)
    alive = np.cumprod(surviving, axis=-1)
    # The open group is joined by a cohort each year, and keeps its own survivors.
    in_open_group = alive[..., -1] / np.maximum(1 - surviving[..., -1], 1e-9)
    return alive[..., :-1].sum(axis=-1) + in_open_group


def mortality_on_target(
    mortality: np.ndarray, targets: Mapping[int, Sequence[float]], years: np.ndarray
) -> np.ndarray:
    """Return rates by (year, sex, cohort): all ages fall alike, but for the very oldest."""
    own = expectancy_of(mortality)
    lines = [
        line_to(of_sex, level, years)
        for of_sex, level in zip(_by_sex(targets, own.shape[1]), own[0], strict=True)
    ]
    wanted = np.column_stack(lines)
    pace = np.interp(np.arange(mortality.shape[-1]), TAPER_AGES, [1, OLDEST_PACE_SHARE])

    def lowered(fall: np.ndarray) -> np.ndarray:
        return np.minimum(mortality * np.exp(-fall[..., None] * pace), HIGHEST_RATE)

    limit = np.log(LARGEST_FACTOR)
    found = lowered(_solved(lambda fall: expectancy_of(lowered(fall)), wanted, limit))
    gaps = np.abs(expectancy_of(found) - wanted)
    if gaps.max() > CLOSE_YEARS:
        at, sex = np.unravel_index(gaps.argmax(), gaps.shape)
        raise StudyError(
            Message(
                "The target of life_expectancy cannot be met: it asks for {wanted:.1f} years in "
                "{years}, where the parent's own is {own:.1f}, and death rates would have to "
                "change more than tenfold. Choose a nearer figure.",
                wanted=wanted[at, sex],
                years=years[at],
                own=own[at, sex],
            )
        )
    return found


def _by_sex(targets: Mapping[int, Sequence[float]], sexes: int) -> list[Targets]:
    """A population with no sexes aims at the mean of the figures given."""
    if sexes == 1:
        return [{year: float(np.mean(figures)) for year, figures in targets.items()}]
    if any(len(figures) != 2 for figures in targets.values()):
        raise StudyError(
            Message(
                "Each target of life_expectancy needs two figures, for men and women: 2039 = [84, "
                "88]."
            )
        )
    return [{year: figures[sex] for year, figures in targets.items()} for sex in range(sexes)]


def with_deaths_apart(rates: ParentRates, start: np.ndarray) -> ParentRates:
    """Tell deaths from migration where no life table does. Their sum stays as it was.

    In old age a cohort's whole loss is taken for deaths. That sets the level, in each year and for
    each sex, of the standard life table.
    """
    top = start.shape[-1] - 1
    standard = cohort_mortality(standard_mortality(len(start)), top)
    old = slice(min(SMOOTH_FROM_AGE, top), None)
    people = aged(start)[:, old]
    lost = -(rates.net[..., old] * people).sum(axis=-1)
    level = ratio(lost, (standard[:, old] * people).sum(axis=-1), 1.0)
    level = np.clip(level, 1 / LARGEST_LEVEL, LARGEST_LEVEL)
    mortality = np.minimum(standard * level[..., None], HIGHEST_RATE)
    return replace(rates, net=rates.net + mortality, mortality=mortality)
