"""The figures that sum up a population: growth, broad ages, ratios and rates."""

from collections.abc import Mapping

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.scaling import ONE_PERSON
from geoproj.evaluate.intervals import SERIES

SCHOOL_AGES, OLDEST_OLD = slice(3, 16), 85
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
    """Arrays of (area, year). A figure that cannot be known is NaN, never zero."""
    top = by_age.shape[-1] - 1
    total, young, working, old = np.moveaxis(series, -1, 0)
    unknown = np.full(total.shape, np.nan)
    lower, upper = limits or (np.full(series.shape, np.nan),) * 2

    def percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """A fraction of a person is no denominator."""
        return np.where(whole >= ONE_PERSON, 100 * ratio(part, whole), np.nan)

    found = {"population": total, "lower": lower[..., 0], "upper": upper[..., 0]}
    found["growth"] = percent(total - total[:, :1], total[:, :1])
    for at, name in list(enumerate(SERIES))[1:]:
        found |= {
            name: series[..., at],
            f"{name}_lower": lower[..., at],
            f"{name}_upper": upper[..., at],
        }
    # Those in the open group are taken to be as old as in a low-mortality life table.
    ages = np.append(np.arange(top) + 0.5, top + max(2.0, 0.35 * (100 - top)))
    mean_age = ratio((by_age * ages).sum(axis=-1), by_age.sum(axis=-1), np.nan)
    found |= {
        "age_85_plus": by_age[..., OLDEST_OLD:].sum(axis=-1) if top >= OLDEST_OLD else unknown,
        "school_age": by_age[..., SCHOOL_AGES].sum(axis=-1),
        "share_65_plus": percent(old, total),
        "mean_age": np.where(total >= ONE_PERSON, mean_age, np.nan),
        "ageing_index": percent(old, young),
        "dependency_ratio": percent(young + old, working),
    }
    if top < 65:
        found |= {
            name: unknown
            for name in found
            if any(part in name for part in ("6", "ageing", "dependency"))
        }
    mean = (components["start"] + components["end"]) / 2
    events = {"growth": components["end"] - components["start"]} | {
        name: components[key] for name, key in RATES.items()
    }
    mixed = components["unsplit"].any(axis=1, keepdims=True)
    for name, counts in events.items():
        rate = np.where(mixed & (name in ("death", "external")), np.nan, 10 * percent(counts, mean))
        found[f"{name}_rate"] = np.hstack([rate, unknown[:, :1]])
    return found
