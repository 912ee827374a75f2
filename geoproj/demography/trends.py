"""Carry a yearly series into the future, through a few targets."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from geoproj.demography.schedules import line_through, moving_average

Targets = Mapping[int, float]
TREND_YEARS, RECENT_YEARS, FEWEST_FOR_LOGIT = 4, 5, 5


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
    if len(known) < 3:
        return np.broadcast_to(values.mean(axis=0), (len(years), *values.shape[1:]))
    return line_through(np.log(known - known[0] + 1), values, np.log(years - known[0] + 1))


def three_stretches(
    known: np.ndarray, totals: np.ndarray, targets: Targets, years: np.ndarray
) -> np.ndarray:
    """Four years of the recent trend, then lines through the targets, with the corners rounded.

    With no target, the mean of the recent years is held.
    """
    known, totals = known[-RECENT_YEARS:], totals[-RECENT_YEARS:]
    if not targets:
        return np.full(len(years), totals.mean())
    points = {int(known[-1]): float(totals[-1])}
    if len(known) >= 3 and min(targets) > known[-1] + TREND_YEARS + 1:
        slope = np.diff(line_through(known, totals, np.array([0, 1])))[0]
        reached = totals[-1] + TREND_YEARS * slope
        points[int(known[-1]) + TREND_YEARS] = max(reached, 0) if totals.min() >= 0 else reached
    points |= dict(targets)
    span = np.arange(known[-1], max(years[-1], *targets) + 2)
    path = through(points, span)
    if np.diff(sorted(points)).min(initial=4) >= 4:
        # Rounding a corner moves it, so the target's own year is put back.
        path[1:] = np.where(np.isin(span, list(targets)), path, moving_average(path, 3))[1:]
    return np.interp(years, span, path)


def logit_trend(
    known: np.ndarray, values: np.ndarray, targets: Targets, years: np.ndarray, fade: float
) -> np.ndarray:
    """Life expectancy, with its logit between a floor and a ceiling linear in time.

    The floor is the one that fits best, and the ceiling the one that meets the last target. The
    gap at the jump-off fades over `fade` years. Whatever still parts the curve from a target is
    made up linearly.
    """
    last, goal = max(targets), targets[max(targets)]
    if len(known) < FEWEST_FOR_LOGIT or goal <= values.max():
        return through_targets(int(known[-1]), float(values[-1]), targets, years)

    def curve(ceiling: float, at: np.ndarray) -> np.ndarray:
        floors = np.linspace(0, values.min() - 0.1, 60)
        odds = logit((values[:, None] - floors) / (ceiling - floors))
        fitted, ahead = (
            floors + (ceiling - floors) * expit(line_through(known, odds, when))
            for when in (known, at)
        )
        best = ((fitted - values[:, None]) ** 2).sum(axis=0).argmin()
        return ahead[:, best] + (values[-1] - fitted[-1, best]) * np.clip(
            1 - (at - known[-1]) / fade, 0, 1
        )

    def missed(ceiling: float) -> float:
        return float(curve(ceiling, np.array([last]))[0] - goal)

    low, high = values.max() + 0.05, 130.0
    ceiling = (
        brentq(missed, low, high)
        if missed(low) < 0 < missed(high)
        else min((low, high), key=lambda c: abs(missed(c)))
    )
    gaps = np.array(list(targets.values())) - curve(ceiling, np.array(list(targets)))
    return curve(ceiling, years) + through_targets(
        int(known[-1]), 0, dict(zip(targets, gaps, strict=True)), years
    )
