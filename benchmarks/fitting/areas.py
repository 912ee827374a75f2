"""Fit the constants of each area's share, on back-tests with the parent's true future given.

A full projection takes too long to run inside an optimiser. So each trial is projected once with
no levels, and a path of levels then multiplies each area's total by exp(its sum). That gives the
mean error of a full projection to within about 1% of itself.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fitting.sets import SETS, trials
from geoproj.constants.areas import AreaConstants
from geoproj.evaluate.backtest import Trial, run_trial, scores
from geoproj.methods import Spatial
from geoproj.methods.engine import project_blocks
from geoproj.methods.spatial.damping import estimate_damping
from geoproj.methods.spatial.levels import (
    SIZE,
    Levels,
    Observed,
    Specification,
    observed_levels,
    smoothed_levels,
)
from geoproj.methods.spatial.outlook import level_path
from geoproj.notes import Notes

# Each constant's starting value, lowest and highest. The search never starts from the defaults,
# which have seen every set.
SEARCH = {
    "usual_damping": (0.9, 0.85, 0.95),
    "extreme_level": (0.01, 0.002, 0.05),
    "lasting_pace": (0.2, 0.05, 1.0),
    "years_to_last": (10.0, 3.0, 30.0),
    "shift_memory": (0.4, 0.05, 0.8),
    "shift_exposure": (3000.0, 300.0, 50_000.0),
    "shift_limit": (0.02, 0.003, 0.1),
    "shift_damping": (0.8, 0.5, 0.98),
    "full_persistence": (0.3, 0.05, 1.0),
    "neighbours_shift": (0.5, 0.05, 1.0),
}
START = AreaConstants(**{name: each[0] for name, each in SEARCH.items()}, pattern_memory=0.9)
# Moving a constant across its whole range must lower one set's error by this share to pay.
PENALTY = 0.2
# Errors under this share of a set's mean error count as squares, so that the loss is smooth.
ROUNDING = 0.1
# These shape the cells, so each is tried in full projections.
PATTERN_MEMORIES = (0.6, 0.75, 0.9)


@dataclass(frozen=True)
class Shortcut:
    """One trial. `without_levels` is by (area, horizon), and `actual` by (unit, horizon)."""

    observed: Observed
    levels: Levels
    horizons: np.ndarray
    without_levels: np.ndarray
    actual: np.ndarray
    unit: np.ndarray
    parent: np.ndarray

    def errors(self, constants: AreaConstants) -> list[np.ndarray]:
        """The relative errors of the units' totals, at each horizon."""
        past = self.observed
        size = past.data[SIZE].to_numpy()
        damping = estimate_damping(past.rate, past.exposure, size, constants.usual_damping)
        path = level_path(past, self.levels, damping, constants, self.horizons.max())
        growth = np.exp(path.cumsum(axis=1))[:, self.horizons - 1]
        found = []
        for plain, factor, actual in zip(
            self.without_levels.T, growth.T, self.actual.T, strict=True
        ):
            totals = plain * factor
            to_parent = np.bincount(self.parent, plain) / np.bincount(self.parent, totals)
            forecast = np.bincount(self.unit, totals * to_parent[self.parent])
            known = actual > 0
            found.append(forecast[known] / actual[known] - 1)
        return found


def _with_constants(trial: Trial, constants: AreaConstants) -> Trial:
    territory = trial.territory
    territory = replace(territory, constants=replace(territory.constants, areas=constants))
    return replace(trial, territory=territory, given_parent=True)


def _shortcut(trial: Trial, horizons: tuple[int, ...]) -> Shortcut:
    future = trial.future
    territory = future.given(_with_constants(trial, START).territory)
    reached = np.array([each for each in horizons if territory.jump_off + each in future.years])
    observed = observed_levels(territory, None)
    blocks = project_blocks(territory, Spatial(dependence=0, damping=0).fit(territory))
    totals = pd.concat(block.population.sum(["sex", "age"]).to_pandas() for block in blocks)
    years = territory.jump_off + reached
    return Shortcut(
        observed=observed,
        levels=smoothed_levels(observed, territory.weights, Specification(), Notes()),
        horizons=reached,
        without_levels=totals.loc[territory.codes, years].to_numpy(),
        actual=future.counts.sum(axis=(2, 3))[:, np.searchsorted(future.years, years)],
        unit=future.codes.get_indexer(future.units[territory.codes]),
        parent=territory.areas["parent"].factorize()[0],
    )


@cache
def shortcuts(name: str) -> list[Shortcut]:
    return [_shortcut(trial, SETS[name].horizons) for trial in trials(name)]


def weighted_errors(name: str, constants: AreaConstants) -> tuple[np.ndarray, np.ndarray]:
    """A set's errors, and weights that sum to 1 and count each jump-off and horizon alike."""
    groups = [errors for each in shortcuts(name) for errors in each.errors(constants)]
    weights = [np.full(len(errors), 1 / len(errors) / len(groups)) for errors in groups]
    return np.concatenate(groups), np.concatenate(weights)


def mean_error(name: str, constants: AreaConstants) -> float:
    errors, weights = weighted_errors(name, constants)
    return float(np.abs(errors) @ weights)


@cache
def cell_error(name: str, pattern_memory: float) -> float:
    constants = replace(START, pattern_memory=pattern_memory)
    errors = pd.concat(run_trial(_with_constants(each, constants)).errors for each in trials(name))
    errors = errors[errors["horizon"].isin(SETS[name].horizons)]
    return float(scores(errors, ["jump_off", "horizon"])["cell_error"].mean())


def fit_levels(names: list[str]) -> AreaConstants:
    """Minimise the sum of the sets' mean absolute errors, each over its error at the start."""
    start, lowest, highest = np.log(list(SEARCH.values())).T
    span = highest - lowest
    usual_error = {name: mean_error(name, START) for name in names}

    def constants_at(moves: np.ndarray) -> AreaConstants:
        return replace(START, **dict(zip(SEARCH, np.exp(start + moves * span), strict=True)))

    def residuals(moves: np.ndarray) -> np.ndarray:
        """Their squares add up to the loss."""
        parts = [np.sqrt(PENALTY) * moves]
        for name in names:
            errors, weights = weighted_errors(name, constants_at(moves))
            scaled = errors / usual_error[name]
            parts.append(scaled * np.sqrt(weights / np.hypot(scaled, ROUNDING)))
        return np.concatenate(parts)

    bounds = ((lowest - start) / span, (highest - start) / span)
    best = constants_at(least_squares(residuals, np.zeros(len(start)), bounds=bounds, ftol=1e-4).x)
    return replace(best, **{name: float(f"{getattr(best, name):.3g}") for name in SEARCH})


def fit(names: list[str]) -> AreaConstants:
    """The constants that these sets alone choose. Nothing in the search is random."""
    memory = min(
        PATTERN_MEMORIES, key=lambda each: sum(np.log(cell_error(name, each)) for name in names)
    )
    return replace(fit_levels(names), pattern_memory=memory)
