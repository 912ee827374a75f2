"""Fit the constants of the paths, and measure how often their intervals hold the truth.

Each spread is fitted by quantile regression: the log of the 80% half-width should be the 80%
quantile of the log of the absolute error. That loss has no unit, so a village counts as much as a
city. Every country has the same weight. Run this module for the coverage of each set, with the
constants that were fitted without its country.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize

from fitting.parent_paths import ParentMisses
from fitting.sets import SETS, trials
from geoproj.constants import Constants
from geoproj.constants.paths import PathConstants
from geoproj.demography.ages import ratio
from geoproj.evaluate.backtest import Trial
from geoproj.evaluate.intervals import series_of
from geoproj.evaluate.paths.areas import mixing_of, series_paths
from geoproj.evaluate.paths.calibration import (
    LEAST_SPREAD,
    MATCHED_LEVEL,
    MATCHED_SPREADS,
    Miss,
    earlier_misses,
    miss_of,
    scaled_to_misses,
    simulation_of,
)
from geoproj.evaluate.paths.limits import quantiles
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.evaluate.paths.spread import chance_spread, total_spread
from geoproj.evaluate.scoring import SIZES
from geoproj.methods.engine import project_blocks
from geoproj.methods.protocol import fitted_to

# Errors below this, as logs, are all alike to the loss, which would be infinite at zero.
LEAST_ERROR = 1e-5
# Of a set with many parents, so many are enough to fit the areas' constants.
MOST_PARENTS = 8
NEIGHBOUR_WEIGHTS = np.linspace(0, 1.5, 16)
YEARS_TO_TRUST = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
# Every search starts here, so that no fit knows anything of the sets that it leaves out.
START = PathConstants(
    parent_shock=0.002,
    parent_unrest=0.3,
    parent_persistence=0.8,
    fertility=(0.04, 0.03),
    mortality=(0.05, 0.02),
    area_level=0.005,
    size_power=0.1,
    area_persistence=0.85,
    area_chance=0.4,
    neighbour_weight=0.4,
    age_drift=(0.007, 0.003, 0.005),
    age_chance=0.35,
    years_to_trust=4.0,
)
# A parent's total counts as much as its three broad ages together.
WEIGHT_OF_SERIES = np.array([3, 1, 1, 1])


@dataclass(frozen=True)
class Case:
    """One jump-off. `misses` are the forecasts scaled to each parent's true future."""

    name: str
    trial: Trial
    centrals: list[Central]
    misses: list[Miss]
    earlier: list[Miss]
    usual: Simulation

    @property
    def sample(self) -> slice:
        return slice(None, None, max(len(self.misses) // MOST_PARENTS, 1))


@cache
def cases(name: str) -> list[Case]:
    """The default method's forecasts of a set, with today's constants and nothing given."""
    return [case_of(name, trial) for trial in trials(name)]


def case_of(name: str, trial: Trial) -> Case:
    territory = replace(trial.territory, constants=Constants())
    (method,) = trial.methods.values()
    centrals = list(map(Central.of_block, project_blocks(territory, fitted_to(method, territory))))
    usual = simulation_of(territory, [], MATCHED_LEVEL)
    misses = []
    for central in centrals:
        miss = miss_of(central, trial.future)
        truth = series_of(trial.future.parents[central.parent][1:].sum(axis=1), trial.future.bounds)
        change = ratio(truth, miss.forecast.sum(axis=0), 1.0)
        broad_ages = miss.forecast[..., 1:] * change[:, 1:]
        scaled = np.concatenate([broad_ages.sum(axis=-1, keepdims=True), broad_ages], axis=-1)
        misses.append(replace(miss, forecast=scaled))
    earlier = earlier_misses(territory, method)
    return Case(name, replace(trial, territory=territory), centrals, misses, earlier, usual)


def _pinball(errors: np.ndarray, half_widths: np.ndarray) -> np.ndarray:
    """Each error's loss. It is NaN where there is no error, or no room for one."""
    half_widths = np.where(half_widths > LEAST_SPREAD, half_widths, np.nan)
    gap = np.log((np.abs(errors) + LEAST_ERROR) / half_widths)
    return gap * (MATCHED_LEVEL - (gap < 0))


def _weights(found: Sequence[Case]) -> np.ndarray:
    """Each country counts alike, each set alike within it, and each jump-off within that."""
    jump_offs = Counter(case.name for case in found)
    sets = Counter(SETS[name].country for name in jump_offs)
    return np.array([1 / jump_offs[case.name] / sets[SETS[case.name].country] for case in found])


def _area_loss(case: Case, constants: PathConstants, series: slice, *, scaled: bool) -> float:
    simulation = replace(case.usual, constants=constants)
    simulation = scaled_to_misses(simulation, case.earlier if scaled else [])
    misses = case.misses[case.sample]
    errors = [miss.errors()[..., series].ravel() for miss in misses]
    spreads = [
        (miss.spreads(constants) * simulation.scale_at(miss.people)[:, None])[..., series].ravel()
        for miss in misses
    ]
    losses = _pinball(np.concatenate(errors), MATCHED_SPREADS * np.concatenate(spreads))
    return float(np.nanmean(losses))


def _parent_loss(misses: ParentMisses, constants: PathConstants) -> float:
    losses = _pinball(misses.errors, misses.half_widths(constants))
    weights = misses.weight[:, None, None] * WEIGHT_OF_SERIES * ~np.isnan(losses)
    return float(np.nansum(weights * losses) / weights.sum())


def _correlation_gap(case: Case, constants: PathConstants) -> float:
    """The correlation of neighbours' last errors in the paths, less the one that was seen."""
    simulated, seen = [], []
    for central, miss in zip(case.centrals[case.sample], case.misses[case.sample], strict=True):
        neighbours = case.usual.neighbours_among(central.codes)
        area, neighbour = neighbours.nonzero()
        spread = total_spread(miss.people, miss.horizons, constants)[:, -1]
        chance = chance_spread(miss.people, constants) ** 2 * miss.horizons[-1]
        of_level = np.sqrt(1 - chance / spread**2)
        mixing = mixing_of(neighbours, constants.neighbour_weight)
        shared = (mixing @ mixing.T).toarray()[area, neighbour]
        simulated.append(shared * of_level[area] * of_level[neighbour])
        # Ranks keep one wild area from deciding the correlation.
        ranks = pd.Series(miss.errors()[:, -1, 0] / spread).rank()
        standard = ((ranks - ranks.mean()) / ranks.std(ddof=0)).to_numpy()
        seen.append(standard[area] * standard[neighbour])
    return float(np.mean(np.concatenate(simulated)) - np.nanmean(np.concatenate(seen)))


def _searched(
    loss: Callable[[PathConstants], float],
    start: PathConstants,
    bounds: dict[str, tuple[float, float]],
) -> PathConstants:
    """Minimise over the fields in `bounds`. A field that is a tuple moves in all its parts."""
    sizes = [np.size(getattr(start, name)) for name in bounds]
    first = np.hstack([getattr(start, name) for name in bounds])

    def constants_at(logs: np.ndarray) -> PathConstants:
        parts = np.split(first * np.exp(logs), np.cumsum(sizes)[:-1])
        found = [tuple(part.tolist()) if len(part) > 1 else part.item() for part in parts]
        return replace(start, **dict(zip(bounds, found, strict=True)))

    limits = np.log(np.repeat(list(bounds.values()), sizes, axis=0) / first[:, None])
    best = optimize.minimize(
        lambda logs: loss(constants_at(logs)),
        np.zeros(len(first)),
        method="SLSQP",
        bounds=limits,
        options={"eps": 0.01, "ftol": 1e-5, "maxiter": 25},
    )
    return constants_at(best.x)


def fit(names: Iterable[str]) -> PathConstants:
    """The constants that suit these sets alone."""
    names = list(names)
    of_parents = ParentMisses.of(names)
    found = [case for name in names for case in cases(name)]
    weights = _weights(found)

    def mean(loss: Callable[[Case], float]) -> float:
        return float(weights @ [loss(case) for case in found])

    totals, broad_ages = slice(0, 1), slice(1, None)
    best = _searched(
        lambda constants: _parent_loss(of_parents, constants),
        START,
        {
            "parent_shock": (2e-4, 0.01),
            "parent_unrest": (0.01, 2),
            "parent_persistence": (0.3, 0.95),
            "fertility": (0.005, 0.2),
            "mortality": (0.005, 0.3),
        },
    )
    best = _searched(
        lambda constants: mean(lambda case: _area_loss(case, constants, totals, scaled=False)),
        best,
        {
            "area_level": (0.001, 0.02),
            "size_power": (0.005, 0.4),
            "area_persistence": (0.5, 0.97),
            "area_chance": (0.1, 1.5),
        },
    )
    best = _searched(
        lambda constants: mean(lambda case: _area_loss(case, constants, broad_ages, scaled=False)),
        best,
        {"age_drift": (2e-4, 0.03), "age_chance": (0.1, 1.5)},
    )
    best = min(
        (replace(best, neighbour_weight=float(weight)) for weight in NEIGHBOUR_WEIGHTS),
        key=lambda constants: abs(mean(lambda case: _correlation_gap(case, constants))),
    )
    return min(
        (replace(best, years_to_trust=years) for years in YEARS_TO_TRUST),
        key=lambda constants: mean(lambda case: _area_loss(case, constants, totals, scaled=True)),
    )


def covered(case: Case, constants: PathConstants) -> pd.DataFrame:
    """Whether each 80% interval held the truth, with nothing given. A parent's size is "parent"."""
    future = case.trial.future
    territory = replace(case.trial.territory, constants=Constants(paths=constants))
    simulation = simulation_of(territory, case.earlier, MATCHED_LEVEL)
    thirds = np.quantile(territory.register.totals[:, -1], [1 / 3, 2 / 3])
    tables = []
    for central, miss in zip(case.centrals, case.misses, strict=True):
        of_parent = series_of(future.parents[central.parent][1:].sum(axis=1), future.bounds)
        observed = np.concatenate([miss.observed, of_parent[None]])
        sizes = [*np.array(SIZES)[np.digitize(miss.people, thirds)], "parent"]
        for year, series in series_paths(simulation, central):
            if year.horizon not in miss.horizons:
                continue
            truth = observed[:, np.searchsorted(miss.horizons, year.horizon)]
            limits = quantiles(np.concatenate([series, year.parent[None]]), MATCHED_LEVEL)
            is_inside = (limits[..., 0] <= truth + 0.5) & (truth - 0.5 <= limits[..., 1])
            table = pd.DataFrame(100.0 * is_inside, columns=["total", "young", "working", "old"])
            table = table.assign(set=case.name, size=sizes, horizon=year.horizon)
            tables.append(table[~np.isnan(truth[:, 0])])
    return pd.concat(tables)


def main() -> None:
    tables = []
    for country in dict.fromkeys(data.country for data in SETS.values()):
        constants = fit(name for name, data in SETS.items() if data.country != country)
        left_out = [name for name, data in SETS.items() if data.country == country]
        misses = ParentMisses.of(left_out)
        is_inside = np.abs(misses.errors) <= misses.half_widths(constants)
        weights = misses.weight[:, None, None] * ~np.isnan(misses.errors)
        coverage = 100 * (weights * is_inside).sum(axis=(0, 1)) / weights.sum(axis=(0, 1))
        print(f"{country}, as parents from every jump-off: {coverage.round()}")
        tables += [covered(case, constants) for name in left_out for case in cases(name)]
    rows = pd.concat(tables, ignore_index=True)
    is_parent = rows["size"] == "parent"
    series = ["total", "young", "working", "old"]
    for title, part in {"Areas": rows[~is_parent], "Parents": rows[is_parent]}.items():
        print(f"\n{title}, in percent. By size and by horizon, each set has the same weight.")
        print(part.groupby("set")[series].mean().round().to_string())
        for by in ("size", "horizon"):
            means = part.groupby([by, "set"])[series].mean().groupby(by).mean()
            print(means.assign(pooled=part.groupby(by)["total"].mean()).round().to_string())
    print(fit(SETS))


if __name__ == "__main__":
    main()
