"""Each area's level in the years ahead: the sum of four parts, which fade at their own pace."""

import numpy as np

from geoproj.constants.areas import AreaConstants
from geoproj.demography.ages import ratio
from geoproj.methods.spatial.levels import Levels, Observed

# Years. The long run is no longer than this.
LONG_RUN = 20


def level_path(
    observed: Observed, levels: Levels, damping: float, constants: AreaConstants, horizon: int
) -> np.ndarray:
    """Net migration per person, by (area, year ahead)."""
    ahead = np.arange(1, horizon + 1)

    def faded(level: np.ndarray, pace: float | np.ndarray) -> np.ndarray:
        return level[:, None] * damping ** np.multiply.outer(pace, ahead)

    def haste(level: np.ndarray) -> np.ndarray:
        """Booms burn out: the larger a level, the faster it fades."""
        return 1 + np.abs(level) / constants.extreme_level

    lasting = shift = np.zeros(len(levels.prediction))
    if not levels.is_given:
        lasting = lasting_part(observed, levels, constants)
        shift = latest_shift(observed, levels, constants)
    passing = levels.prediction - levels.trend - lasting
    return (
        faded(levels.trend, constants.lasting_pace * haste(levels.trend))
        + faded(lasting, constants.lasting_pace)
        + faded(passing, haste(passing))
        + shift[:, None] * constants.shift_damping**ahead
    )


def lasting_part(observed: Observed, levels: Levels, constants: AreaConstants) -> np.ndarray:
    """As much of each area's own level as has held over the long run, if that run is long."""
    people = observed.trusted[:, -LONG_RUN:]
    migrants = np.nansum(observed.rate[:, -LONG_RUN:] * people, axis=1)
    long_run = ratio(migrants, people.sum(axis=1)) - levels.trend
    own = levels.prediction - levels.trend
    held = np.clip(long_run, np.minimum(own, 0), np.maximum(own, 0))
    years = (people > 0).sum(axis=1)
    return held * years**2 / (years**2 + constants.years_to_last**2)


def latest_shift(observed: Observed, levels: Levels, constants: AreaConstants) -> np.ndarray:
    """How far the last year or two lie from the pooled level, in the area and around it."""
    recency = constants.shift_memory ** np.arange(observed.rate.shape[1])[::-1]
    people = recency * observed.trusted
    latest = ratio(np.nansum(observed.rate * people, axis=1), people.sum(axis=1))
    gap = latest - observed.data["rate"].to_numpy()
    limited = constants.shift_limit * np.tanh(gap / constants.shift_limit)
    # An area whose last years are unknown or one-off has few people here, and so no shift.
    exposure = people.sum(axis=1) * (observed.data["exposure"].to_numpy() > 0)
    credibility = exposure / (exposure + constants.shift_exposure)
    belief = np.clip(observed.persistence / constants.full_persistence, 0, 1)
    own = belief * credibility * limited
    if levels.spillover is None:
        return own
    return own + constants.neighbours_shift * (levels.spillover @ own)
