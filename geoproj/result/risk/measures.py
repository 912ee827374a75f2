"""Which indicators have paths, and how each is made from sums over the ages."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from geoproj.demography.measures import median_age
from geoproj.errors import StudyError, listing, suggestion
from geoproj.messages import Message
from geoproj.methods.record import COMPONENTS, GROSS
from geoproj.methods.vitals import MEASURES
from geoproj.result.indicators import OLD_AGE, OLDEST_OLD, RATES, SCHOOL_AGES, middle_ages, percent
from geoproj.result.standard import AGE_RATIOS

OF_TOTALS = ("population", "growth", "growth_rate")
# Each is a function of the total and the three broad ages.
OF_BROAD_AGES: dict[str, Callable[..., np.ndarray]] = {
    "age_0_14": lambda total, young, working, old: young,
    "age_15_64": lambda total, young, working, old: working,
    "age_65_plus": lambda total, young, working, old: old,
    "share_65_plus": lambda total, young, working, old: percent(old, total),
    "ageing_index": lambda total, young, working, old: percent(old, young),
    "dependency_ratio": lambda total, young, working, old: percent(young + old, working),
}
# These are not published for an area with few people, and then have no paths either.
NEED_ENOUGH_PEOPLE = ("median_age", *AGE_RATIOS)
INDICATORS = (
    *(*OF_TOTALS, *OF_BROAD_AGES, f"age_{OLDEST_OLD}_plus", "school_age"),
    *("mean_age", *NEED_ENOUGH_PEOPLE),
)
_OF_EVENTS = (
    *(*MEASURES, *COMPONENTS, *GROSS[0], *GROSS[1], "net_migration"),
    *(f"{name}_rate" for name in RATES),
)
_AGE_GROUP = re.compile(r"(age|share)_(\d{1,9})_(\d{1,9}|plus)")
_OTHER_NAMES = {"school_age": f"age_{SCHOOL_AGES.start}_{SCHOOL_AGES.stop - 1}"}


@dataclass(frozen=True)
class Measure:
    """An indicator as a `formula` of some sums by (code, sum, path).

    `weights` is (sum, single age). Without it, the sums are the total and the broad ages.
    """

    formula: Callable[[np.ndarray], np.ndarray]
    weights: np.ndarray | None = None


def counts_people(indicator: str) -> bool:
    match = _AGE_GROUP.fullmatch(_OTHER_NAMES.get(indicator, indicator))
    return indicator == "population" or (match is not None and match[1] == "age")


def measure_of(
    indicator: str, bounds: np.ndarray, top: int, derived: Collection[str] = ()
) -> Measure:
    """Refuse an indicator that has no paths in age groups with these `bounds`, open from `top`.

    The names of the `derived` figures only serve to suggest one.
    """
    if indicator in OF_TOTALS:
        return Measure(lambda sums: sums[:, 0])
    if indicator in OF_BROAD_AGES and top >= OLD_AGE:
        return Measure(lambda sums: OF_BROAD_AGES[indicator](*sums.swapaxes(0, 1)))
    if indicator in ("mean_age", "median_age") and top:
        return _central_age(indicator, bounds, top)
    if indicator in AGE_RATIOS:
        spans = [(ages.start, ages.stop) for ages in AGE_RATIOS[indicator]]
        weights = np.stack([_ages_counted(indicator, *span, bounds, top) for span in spans])
        return Measure(lambda sums: percent(sums[:, 0], sums[:, 1]), weights)
    if match := _AGE_GROUP.fullmatch(_OTHER_NAMES.get(indicator, indicator)):
        past_last = None if match[3] == "plus" else int(match[3]) + 1
        part = _ages_counted(indicator, int(match[2]), past_last, bounds, top)
        weights = np.stack([part, np.ones_like(part)])
        if match[1] == "share":
            return Measure(lambda sums: percent(sums[:, 0], sums[:, 1]), weights)
        return Measure(lambda sums: sums[:, 0], weights)
    raise _too_few_ages(indicator, top) if indicator in INDICATORS else _absent(indicator, derived)


def _central_age(indicator: str, bounds: np.ndarray, top: int) -> Measure:
    if len(bounds) <= top:
        raise StudyError(
            Message(
                "The paths of '{indicator}' need single ages. Run with --ages 1.",
                indicator=indicator,
            )
        )
    if indicator == "median_age":
        return Measure(lambda sums: median_age(sums.swapaxes(1, 2)), np.eye(top + 1))
    # The ratio is in percent, so the ages are in centuries.
    weights = np.stack([middle_ages(top) / 100, np.ones(top + 1)])
    return Measure(lambda sums: percent(sums[:, 0], sums[:, 1]), weights)


def _ages_counted(
    indicator: str, first: int, past_last: int | None, bounds: np.ndarray, top: int
) -> np.ndarray:
    """A weight of 1 for each single age in the range, and of 0 for the others."""
    if first > top or (past_last or 0) > top:
        raise _too_few_ages(indicator, top)
    if past_last is not None and past_last <= first:
        raise StudyError(
            Message(
                "'{indicator}' ends before it starts. Put the younger age first.",
                indicator=indicator,
            )
        )
    if first not in bounds or not (past_last is None or past_last in bounds):
        raise StudyError(
            Message(
                "'{indicator}' does not fit the stored age groups, which start at {bounds}. Use "
                "those, or run with --ages 1.",
                indicator=indicator,
                bounds=listing(bounds, 25),
            )
        )
    weights = np.zeros(top + 1)
    weights[first:past_last] = 1
    return weights


def _too_few_ages(indicator: str, top: int) -> StudyError:
    if not top:
        return StudyError(
            Message(
                "This result has no paths of '{indicator}': it was projected from totals.",
                indicator=indicator,
            )
        )
    return StudyError(
        Message(
            "This result has no paths of '{indicator}': the open age group starts at {top}.",
            indicator=indicator,
            top=top,
        )
    )


def _absent(indicator: str, derived: Collection[str]) -> StudyError:
    if indicator in _OF_EVENTS:
        return StudyError(
            Message(
                "There are no paths of '{indicator}': the paths count people by age, and not "
                "births, deaths or moves. Ask about an age group, such as age_0_0, or compare "
                "scenarios.",
                indicator=indicator,
            )
        )
    if indicator == "sex_ratio":
        return StudyError(
            Message(
                "There are no paths of 'sex_ratio': at each age, every path has the projection's "
                "shares of men and women. Read it in the indicators."
            )
        )
    if indicator in ("household_size", "household_population"):
        return StudyError(
            Message(
                "There are no paths of '{indicator}', which has no interval. Ask about the number "
                "of households.",
                indicator=indicator,
            )
        )
    return StudyError(
        Message(
            "There are no paths of '{indicator}'. {suggestion} An age group is written age_6_11, "
            "age_80_plus or share_0_2.",
            indicator=indicator,
            suggestion=suggestion(indicator, [*INDICATORS, *derived]),
        )
    )
