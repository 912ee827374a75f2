"""The indicators that statistical offices publish, and the births by the mother's age."""

from collections.abc import Mapping

import numpy as np

from geoproj.demography.ages import group_of, ratio
from geoproj.demography.measures import median_age
from geoproj.demography.scaling import whole_persons
from geoproj.methods.record import Block
from geoproj.methods.vitals import MEASURES
from geoproj.result.indicators import OLD_AGE
from geoproj.result.storage.spool import DenseTable

# People. With fewer in its denominator, one person moves a ratio by over a twentieth.
FEWEST_PEOPLE = 20
# The ages above and below the line. INE's working ages start at 16, and not at 15.
AGE_RATIOS = {
    "youth_ratio": (slice(0, 16), slice(16, OLD_AGE)),
    "old_age_ratio": (slice(OLD_AGE, None), slice(16, OLD_AGE)),
    "replacement_ratio": (slice(20, 30), slice(55, OLD_AGE)),
}


def standard_indicators(block: Block, by_age: np.ndarray) -> dict[str, np.ndarray]:
    """The areas' standard indicators, by (area, year)."""
    vitals = None if block.vitals is None else block.vitals.areas
    return _of_events(vitals, by_age.shape[:2]) | _of_stocks(by_age, _by_sex(block))


def standard_totals(
    block: Block, by_age: np.ndarray, components: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The parent's standard indicators and its net migration, by (1, year)."""
    whole = by_age.sum(axis=0, keepdims=True)
    found = _of_events(None if block.vitals is None else block.vitals.whole, whole.shape[:2])
    found |= _of_stocks(whole, _by_sex(block).sum(axis=0, keepdims=True))
    is_known = whole.shape[-1] > 1 and not block.components["unsplit"].any()
    net = components["external"].sum(axis=0, keepdims=True)
    found["net_migration"] = _to_last_date(np.where(is_known, net, np.nan))
    for flow in ("immigration", "emigration"):
        if flow in components:
            found[flow] = _to_last_date(components[flow].sum(axis=0, keepdims=True))
    return found


def births_table(block: Block, bounds: np.ndarray, whole: np.ndarray | None) -> DenseTable | None:
    """Births by the age that the mother reaches in the year, in the groups that have any.

    `whole` holds the rounded births by (area, year), to which whole births then add up.
    """
    if block.vitals is None:
        return None
    cohorts, births = block.vitals.births_by_mother()
    if not len(cohorts):
        return None
    groups, starts = np.unique(group_of(bounds, cohorts[-1])[cohorts], return_index=True)
    if len(groups) < len(cohorts):
        births = np.add.reduceat(births, starts, axis=-1)
    if whole is not None:
        births = _whole_births(births, whole)
    labels = {"code": block.codes.to_numpy(), "year": block.years[:-1], "age": bounds[groups]}
    return DenseTable(labels, {"births": births})


def _whole_births(births: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Round each year's births, so that they keep each area's total and the parent's ages."""
    scaled = births * ratio(totals, births.sum(axis=-1))[..., None]
    by_year = [whole_persons(scaled[:, at]) for at in range(births.shape[1])]
    return np.stack(by_year, axis=1).astype(float)


def _of_events(
    measures: Mapping[str, np.ndarray] | None, shape: tuple[int, ...]
) -> dict[str, np.ndarray]:
    if measures is None:
        return {name: np.full(shape, np.nan) for name in MEASURES}
    return {name: _to_last_date(measures[name]) for name in MEASURES}


def _to_last_date(yearly: np.ndarray) -> np.ndarray:
    """No year follows the last date, so it has no events."""
    return np.pad(yearly, [(0, 0), (0, 1)], constant_values=np.nan)


def _by_sex(block: Block) -> np.ndarray:
    """The population by (area, year, sex)."""
    counts = block.population.to_numpy().sum(axis=-1)
    return np.asarray(counts.sum(axis=tuple(range(2, counts.ndim - 1))))


def _of_stocks(by_age: np.ndarray, by_sex: np.ndarray) -> dict[str, np.ndarray]:
    total = by_sex.sum(axis=-1)
    unknown = np.full(total.shape, np.nan)
    has_sexes = by_sex.shape[-1] == 2
    found = {
        "median_age": np.where(_are_enough(total), median_age(by_age), np.nan),
        "sex_ratio": _per_hundred(by_sex[..., 0], by_sex[..., 1]) if has_sexes else unknown,
    }
    for name, spans in AGE_RATIOS.items():
        above, below = (by_age[..., ages].sum(axis=-1) for ages in spans)
        found[name] = _per_hundred(above, below) if by_age.shape[-1] > OLD_AGE else unknown
    return found


def _are_enough(people: np.ndarray) -> np.ndarray:
    # Splitting ages and adding them up again leaves dust on the counted figures.
    return people.round(7) >= FEWEST_PEOPLE


def _per_hundred(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.where(_are_enough(below), 100 * ratio(above, below), np.nan)
