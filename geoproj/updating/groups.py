"""Share a revised population among its groups, by following each group's cohorts."""

import numpy as np

from geoproj.demography.ages import aged, ratio
from geoproj.methods.parent.rates import migration_shape
from geoproj.methods.spatial.levels import LEVEL_EXPOSURE

# People. It lets a cell that no group had be shared as its area is.
TRACE = 1e-12


def shared_like(total: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Share (area, sex, age) among groups, in proportion to (group, area, sex, age)."""
    weights = np.maximum(groups, 0)
    weights = weights + TRACE * (weights.sum(axis=(2, 3), keepdims=True) + TRACE)
    return total * (weights / weights.sum(axis=0))


def group_drift(past: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Return the people whom each group gained a year beyond the projection, by (group, area).

    `past` is the projection up to the count, by (year, group, area, sex, age). Those born since
    the jump-off tell of fertility, and are left out. A small area's figure is shrunk to zero.
    """
    elapsed = len(past) - 1
    gap = (counted - past[-1])[..., elapsed:].sum(axis=(2, 3))
    person_years = past[1:].sum(axis=(0, 1, 3, 4))
    return np.asarray(gap / elapsed * person_years / (person_years + LEVEL_EXPOSURE))


def by_group(
    revised: np.ndarray, old: np.ndarray, counted: np.ndarray, gains: np.ndarray
) -> np.ndarray:
    """Split a revised (year, area, sex, age) into (year, group, area, sex, age).

    Each group keeps its `old` path, plus the people by whom its `counted` cohorts differed, who
    dwindle as those cohorts do, plus its further `gains` by (year, group, area).
    """
    path = [counted]
    for at, gained in enumerate(gains):
        staying = np.minimum(ratio(old[at + 1], aged(old[at]), 1.0), 1)
        carried = aged(path[at] - old[at]) * staying
        movers = revised[at + 1] * migration_shape(revised[at + 1].sum(axis=0))
        migrant_ages = ratio(movers, movers.sum(axis=(1, 2), keepdims=True))
        expected = old[at + 1] + carried + gained[..., None, None] * migrant_ages
        path.append(shared_like(revised[at + 1], expected))
    return np.stack(path)
