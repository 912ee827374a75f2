"""Carry a yearly series into the future, through a few targets."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from geoproj.demography.schedules import line_through, moving_average

# The figure that a series is to reach in each of a few years.
Targets = Mapping[int, float]

# Years. Migration follows the line through its recent years for a short while, as in ICANE (2019).
RECENT_YEARS = 5
TREND_YEARS = 4
# Years observed. Fewer cannot tell a trend from noise, or show the bend of a logistic curve.
FEWEST_FOR_TREND = 3
FEWEST_FOR_LOGIT = 5
# Years. Corners that are closer together stay sharp, since rounding would run them into each other.
SHORTEST_ROUNDED_STRETCH = 4
# Years of life. The floor and the ceiling stay clear of the observations, whose logits would
# otherwise be infinite. The highest ceiling is beyond any life on record.
FLOOR_MARGIN = 0.1
CEILING_MARGIN = 0.05
HIGHEST_CEILING = 130.0
# The floors that are tried, evenly spaced from zero: about one to every 16 months of life.
FLOORS_TRIED = 60


def through(points: Targets, years: np.ndarray) -> np.ndarray:
    """Straight lines between the points, and flat outside them."""
    known = sorted(points)
    return np.interp(years, known, [points[year] for year in known])


def through_targets(
    start_year: int, start: float, targets: Targets, years: np.ndarray
) -> np.ndarray:
    """Straight lines from the last observation through each target, and flat after the last.

    >>> through_targets(2020, 1.2, {2022: 1.4}, np.arange(2021, 2024)).round(2).tolist()
    [1.3, 1.4, 1.4]
    """
    return through({start_year: start, **targets}, years)


def on_log_time(known: np.ndarray, values: np.ndarray, years: np.ndarray) -> np.ndarray:
    """a + b ln(t - t0), with t0 the year before the first: a trend that slows down for ever."""
    if len(known) < FEWEST_FOR_TREND:
        return np.broadcast_to(values.mean(axis=0), (len(years), *values.shape[1:]))
    origin = known[0] - 1
    return line_through(np.log(known - origin), values, np.log(years - origin))


def three_stretches(
    known: np.ndarray, totals: np.ndarray, targets: Targets, years: np.ndarray
) -> np.ndarray:
    """Four years of the recent trend, then lines through the targets, with the corners rounded.

    With no target, the mean of the recent years is held.
    """
    known = known[-RECENT_YEARS:]
    totals = totals[-RECENT_YEARS:]
    if not targets:
        return np.full(len(years), totals.mean())

    last_year = int(known[-1])
    corners = {last_year: float(totals[-1])}
    trend_end = last_year + TREND_YEARS
    if len(known) >= FEWEST_FOR_TREND and min(targets) > trend_end + 1:
        reached = totals[-1] + TREND_YEARS * yearly_slope(known, totals)
        # Only a net figure, which has been negative before, may fall below zero.
        corners[trend_end] = max(reached, 0) if totals.min() >= 0 else reached
    corners |= dict(targets)

    span = np.arange(last_year, max(years[-1], *targets) + 2)
    path = through(corners, span)
    if (np.diff(sorted(corners)) >= SHORTEST_ROUNDED_STRETCH).all():
        # Rounding a corner moves it, so the last observation and the targets are put back.
        is_fixed = np.isin(span, [last_year, *targets])
        path = np.where(is_fixed, path, moving_average(path, terms=3))
    return np.interp(years, span, path)


def yearly_slope(known: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the slope of each cell's least-squares line on the years, the first axis."""
    now, a_year_later = line_through(known, values, np.array([0, 1]))
    return a_year_later - now


def logit_trend(
    known: np.ndarray, values: np.ndarray, targets: Targets, years: np.ndarray, fade: float
) -> np.ndarray:
    """Life expectancy, with its logit between a floor and a ceiling linear in time.

    The floor is the one that fits best, and the ceiling the one that meets the last target. The
    gap at the jump-off fades over `fade` years. Whatever still parts the curve from a target is
    made up linearly.
    """
    jump_off = int(known[-1])
    goal_year = max(targets)
    goal = targets[goal_year]
    if len(known) < FEWEST_FOR_LOGIT or goal <= values.max():
        return through_targets(jump_off, float(values[-1]), targets, years)

    def overshoot(ceiling: float) -> float:
        reached = _logistic_curve(known, values, ceiling, fade, np.array([goal_year]))
        return float(reached[0] - goal)

    lowest = values.max() + CEILING_MARGIN
    if overshoot(lowest) < 0 < overshoot(HIGHEST_CEILING):
        ceiling = brentq(overshoot, lowest, HIGHEST_CEILING)
    else:
        ceiling = min(lowest, HIGHEST_CEILING, key=lambda limit: abs(overshoot(limit)))

    at_targets = _logistic_curve(known, values, ceiling, fade, np.array(list(targets)))
    gaps = {year: targets[year] - at for year, at in zip(targets, at_targets, strict=True)}
    curve = _logistic_curve(known, values, ceiling, fade, years)
    return curve + through_targets(jump_off, 0, gaps, years)


def _logistic_curve(
    known: np.ndarray, values: np.ndarray, ceiling: float, fade: float, years: np.ndarray
) -> np.ndarray:
    """Follow the best logistic curve under this ceiling, starting from the last observation."""
    floors = np.linspace(0, values.min() - FLOOR_MARGIN, FLOORS_TRIED)
    heights = ceiling - floors
    logits = logit((values[:, None] - floors) / heights)
    fitted = floors + heights * expit(line_through(known, logits, known))
    projected = floors + heights * expit(line_through(known, logits, years))

    squared_errors = ((fitted - values[:, None]) ** 2).sum(axis=0)
    best = squared_errors.argmin()
    jump_off_gap = values[-1] - fitted[-1, best]
    share_left = np.clip(1 - (years - known[-1]) / fade, 0, 1)
    return projected[:, best] + jump_off_gap * share_left
