"""The figures that sum up a population: growth, broad ages, ratios and rates."""

from collections.abc import Mapping

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.scaling import ONE_PERSON
from geoproj.evaluate.intervals import SERIES

# From the start of nursery school at 3 to the end of compulsory schooling at 16, as in Spain.
SCHOOL_AGES = slice(3, 16)
OLD_AGE = 65
OLDEST_OLD = 85
# These cannot be known if the open age group starts before old age.
NEED_OLD_AGE = (
    *(
        f"{ages}{limit}"
        for ages in ("age_15_64", "age_65_plus")
        for limit in ("", "_lower", "_upper")
    ),
    "share_65_plus",
    "ageing_index",
    "dependency_ratio",
)
# All that a table of totals can tell.
KNOWN_WITHOUT_AGES = ("population", "lower", "upper", "growth", "growth_rate")
# The component that each rate counts.
RATES = {
    "birth": "births",
    "death": "deaths",
    "external": "external",
    "unsplit": "unsplit",
    "internal": "internal",
}


def indicators_of(
    by_age: np.ndarray,
    series: np.ndarray,
    limits: tuple[np.ndarray, np.ndarray] | None,
    components: Mapping[str, np.ndarray],
) -> dict[str, np.ndarray]:
    """Compute each indicator by area and year. One that cannot be known is NaN, never zero.

    `series` holds the total and the three broad ages along its last axis, as do the `limits`.
    """
    top = by_age.shape[-1] - 1
    total, young, working, old = np.moveaxis(series, -1, 0)
    unknown = np.full(total.shape, np.nan)
    no_limit = np.full(series.shape, np.nan)
    lower, upper = limits or (no_limit, no_limit)
    at_jump_off = total[:, :1]

    found = {"population": total, "lower": lower[..., 0], "upper": upper[..., 0]}
    found["growth"] = percent(total - at_jump_off, at_jump_off)
    for at, name in enumerate(SERIES[1:], start=1):
        found[name] = series[..., at]
        found[f"{name}_lower"] = lower[..., at]
        found[f"{name}_upper"] = upper[..., at]
    found |= {
        "age_85_plus": by_age[..., OLDEST_OLD:].sum(axis=-1) if top >= OLDEST_OLD else unknown,
        "school_age": by_age[..., SCHOOL_AGES].sum(axis=-1),
        **age_structure(total, young, working, old, _mean_age(by_age)),
    }
    if top < OLD_AGE:
        found |= dict.fromkeys(NEED_OLD_AGE, unknown)
    for name, rate in _crude_rates(components).items():
        # No year follows the last date, so it has no rate.
        found[f"{name}_rate"] = np.hstack([rate, unknown[:, :1]])
    if top == 0:
        found |= {name: unknown for name in found if name not in KNOWN_WITHOUT_AGES}
    return found


def age_structure(
    total: np.ndarray, young: np.ndarray, working: np.ndarray, old: np.ndarray, mean_age: np.ndarray
) -> dict[str, np.ndarray]:
    """The indicators of age that the observed years and the projected ones share."""
    return {
        "share_65_plus": percent(old, total),
        "mean_age": np.where(total >= ONE_PERSON, mean_age, np.nan),
        "ageing_index": percent(old, young),
        "dependency_ratio": percent(young + old, working),
    }


def percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """A fraction of a person is no denominator."""
    return np.where(whole >= ONE_PERSON, 100 * ratio(part, whole), np.nan)


def middle_ages(top: int) -> np.ndarray:
    """The mean age of the people of each single age, up to the open group."""
    # Those in the open group are taken to be as old as in a low-mortality life table.
    years_past_top = max(2.0, 0.35 * (100 - top))
    return np.append(np.arange(top) + 0.5, top + years_past_top)


def _mean_age(by_age: np.ndarray) -> np.ndarray:
    ages = middle_ages(by_age.shape[-1] - 1)
    return ratio((by_age * ages).sum(axis=-1), by_age.sum(axis=-1), np.nan)


def _crude_rates(components: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Divide each year's events by its mean population, per thousand."""
    mean_population = (components["start"] + components["end"]) / 2
    events = {"growth": components["end"] - components["start"]}
    events |= {name: components[component] for name, component in RATES.items()}
    rates = {name: 10 * percent(counts, mean_population) for name, counts in events.items()}
    # Where deaths and outside migration are known only together, neither has a rate of its own.
    is_unsplit = components["unsplit"].any(axis=1, keepdims=True)
    for name in ("death", "external"):
        rates[name] = np.where(is_unsplit, np.nan, rates[name])
    return rates
