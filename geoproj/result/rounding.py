"""Round the published tables to whole persons, so that they still agree with each other."""

import numpy as np

from geoproj.demography.scaling import whole_persons
from geoproj.evaluate.intervals import BROAD_AGES, series_of
from geoproj.methods.record import GROSS
from geoproj.result.indicators import OLDEST_OLD, SCHOOL_AGES

# An indicator's first age, the age after its last, and the indicator of which it is a part.
AGE_SPANS = {
    "age_85_plus": (OLDEST_OLD, np.inf, "age_65_plus"),
    "school_age": (SCHOOL_AGES.start, SCHOOL_AGES.stop, "population"),
}


def whole_cells(counts: np.ndarray) -> np.ndarray:
    """Round counts by (area, year, ..., age), one year at a time."""
    areas, years = counts.shape[:2]
    by_year = [whole_persons(counts[:, at].reshape(areas, -1)) for at in range(years)]
    return np.stack(by_year, axis=1).reshape(counts.shape).astype(float)


def whole_series(series: np.ndarray, cells: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Give the total and the broad ages as sums of the rounded cells.

    If the age groups cut across the broad ages, the young and the old are rounded on their own,
    and the rest of the total is of working age.
    """
    from_cells = series_of(_by_age_group(cells), bounds)
    if set(BROAD_AGES) <= set(bounds):
        return from_cells
    total = from_cells[..., 0]
    young = np.minimum(np.rint(series[..., 1]), total)
    old = np.minimum(np.rint(series[..., 3]), total - young)
    return np.stack([total, young, total - young - old, old], axis=-1)


def whole_age_spans(
    indicators: dict[str, np.ndarray], cells: np.ndarray, bounds: np.ndarray
) -> dict[str, np.ndarray]:
    """Give the other age spans as sums of the rounded cells, where the age groups allow it."""
    by_group = _by_age_group(cells)
    whole = {}
    for name, (first, past_last, within) in AGE_SPANS.items():
        if first in bounds and (past_last in bounds or past_last == np.inf):
            whole[name] = by_group[..., (bounds >= first) & (bounds < past_last)].sum(axis=-1)
        else:
            whole[name] = np.minimum(np.rint(indicators[name]), indicators[within])
    return whole


def whole_components(
    components: dict[str, np.ndarray], totals: np.ndarray
) -> dict[str, np.ndarray]:
    """Round the components. What is left over goes to the adjustment, so that each row closes."""
    whole = {name: whole_persons(values).astype(float) for name, values in components.items()}
    whole["start"] = totals[:, :-1]
    whole["end"] = totals[:, 1:]
    for net, (gain, loss) in zip(("external", "internal"), GROSS, strict=True):
        if gain in whole:
            # Part of a net figure may have been given as such, with no gross moves behind it.
            net_only = np.rint(components[net] - components[gain] + components[loss])
            balance = whole[net] - net_only
            whole[gain] = np.maximum(whole[loss] + balance, 0)
            whole[loss] = whole[gain] - balance
    net_gains = whole["external"] + whole["unsplit"] + whole["internal"]
    explained = whole["start"] + whole["births"] - whole["deaths"] + net_gains
    whole["adjustment"] = whole["end"] - explained
    return whole


def _by_age_group(cells: np.ndarray) -> np.ndarray:
    """Add up the sexes and any groups, which lie between the year and the age."""
    return cells.sum(axis=tuple(range(2, cells.ndim - 1)))
