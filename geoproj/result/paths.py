"""A result's simulated paths, as a user asks for them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np
import pandas as pd

from geoproj.constants.paths import MOST_PATHS
from geoproj.errors import StudyError, listing, suggestion
from geoproj.evaluate.paths.ages import weighted_paths
from geoproj.evaluate.paths.areas import series_paths, total_paths
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.present.findings import Findings
from geoproj.result.indicators import OLD_AGE, OLDEST_OLD, SCHOOL_AGES, middle_ages, percent
from geoproj.result.limits import PathSource
from geoproj.result.zoning.record import chained, whole_shares, zone_paths

# A table of more rows than this would take over 2 GB.
MOST_ROWS = 50_000_000
_AGE_GROUP = re.compile(r"(age|share)_(\d+)_(\d+|plus)")
_OTHER_NAMES = {"school_age": f"age_{SCHOOL_AGES.start}_{SCHOOL_AGES.stop - 1}"}
INDICATORS = (
    *("population", "growth", "growth_rate", "age_0_14", "age_15_64", "age_65_plus"),
    *(f"age_{OLDEST_OLD}_plus", "school_age", "share_65_plus", "mean_age", "ageing_index"),
    "dependency_ratio",
)
# From one parent's areas, weights that broadcast to (sum, area, year, sex, single age).
WeightsOf = Callable[[pd.Index], np.ndarray]
# From a parent's projection, its areas' sums by (area, sum, path), year by year from the jump-off.
Sums = Callable[[Simulation, Central], Iterator[np.ndarray]]


@dataclass(frozen=True)
class PathQuery:
    """The paths of some of a result's codes. `shares` divides the areas among all its codes."""

    source: PathSource
    simulation: Simulation
    shares: pd.DataFrame
    codes: pd.Index

    @classmethod
    def of(
        cls, findings: Findings, n: int | None, codes: list[str] | None, *, parents: bool
    ) -> "PathQuery":
        source = _source_of(findings)
        simulation = source.simulation
        if n is not None:
            if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= MOST_PATHS:
                raise StudyError(f"n is {n!r}. Ask for a whole number from 1 to {MOST_PATHS:,}.")
            simulation = replace(simulation, paths=int(n))
        shown = findings.areas["parent"] if parents else findings.areas.index.to_series()
        shares = chained(source.shares, whole_shares(shown))
        known = set(shown)
        if codes is not None and (not codes or set(codes) - known):
            raise StudyError(
                f"This result has no {'parent' if parents else 'area'} among the codes "
                f"[{listing([code for code in codes if code not in known])}]. Codes are text, with "
                "their zeros."
            )
        return cls(source, simulation, shares, pd.Index(sorted(set(codes or known))))

    def weighted(self, weights_of: WeightsOf) -> Iterator[np.ndarray]:
        """Weighted sums over sexes and ages, by (code, sum, path), for each year in turn."""

        def sums(simulation: Simulation, central: Central) -> Iterator[np.ndarray]:
            population = self.source.population_of(central)
            weights = weights_of(central.codes)
            weights = np.broadcast_to(weights, (len(weights), *population.shape))
            counted = (weights[:, :, 0] * population[:, 0]).sum(axis=(2, 3))
            yield _in_every_path(counted.T, simulation)
            yield from weighted_paths(simulation, central, population, weights)

        return self.summed(sums)

    def summed(self, sums: Sums) -> Iterator[np.ndarray]:
        """Add the areas' sums up into the codes, by (code, sum, path), for each year in turn."""
        # A zone that holds nobody has no shares. With a share of 0, its paths are zeros.
        nothing = pd.DataFrame(
            {"code": self.shares["code"].iloc[0], "zone": self.codes, "share": 0}
        )
        shares = self.shares if self.shares["zone"].isin(self.codes).any() else nothing
        sources = [(each.codes, sums(self.simulation, each)) for each in self.source.centrals]
        return zone_paths(sources, shares, self.codes)

    def table(self, indicator: str) -> pd.DataFrame:
        """One indicator as `code, year, path, value`."""
        options = self.source.findings.options
        years = np.arange(options["from"], options["to"] + 1)
        paths = np.arange(self.simulation.paths)
        if (rows := len(self.codes) * len(years) * len(paths)) > MOST_ROWS:
            raise StudyError(
                f"These paths would take {rows:,} rows, and the most is {MOST_ROWS:,}. Ask for "
                "some codes at a time, or for a smaller n."
            )
        values = np.stack(list(self._yearly(indicator)), axis=1)
        index = pd.MultiIndex.from_product(
            [self.codes, years, paths], names=["code", "year", "path"]
        )
        return pd.DataFrame({"value": _over_time(indicator, values).ravel()}, index).reset_index()

    def _yearly(self, indicator: str) -> Iterator[np.ndarray]:
        """Each year's values by (code, path). Growth is made later, from the population."""
        if indicator in ("population", "growth", "growth_rate"):
            return (sums[:, 0] for sums in self.summed(_totals))
        top = self.source.top
        if indicator in _OF_BROAD_AGES and top >= OLD_AGE:
            formula = _OF_BROAD_AGES[indicator]
            return (formula(*sums.swapaxes(0, 1)) for sums in self.summed(_broad_ages))
        if indicator == "mean_age" and top > 0 and len(self.source.bounds) > top:
            # The ratio is in percent, so the ages are in centuries.
            weights = middle_ages(top) / 100
        else:
            weights = _ages_counted(indicator, self.source.bounds, top)
        of_part_and_whole = np.stack([weights, np.ones_like(weights)])[:, None, None, None]
        years = self.weighted(lambda _: of_part_and_whole)
        if indicator == "mean_age" or indicator.startswith("share"):
            return (percent(sums[:, 0], sums[:, 1]) for sums in years)
        return (sums[:, 0] for sums in years)


_OF_BROAD_AGES: dict[str, Callable[..., np.ndarray]] = {
    "age_0_14": lambda total, young, working, old: young,
    "age_15_64": lambda total, young, working, old: working,
    "age_65_plus": lambda total, young, working, old: old,
    "share_65_plus": lambda total, young, working, old: percent(old, total),
    "ageing_index": lambda total, young, working, old: percent(old, young),
    "dependency_ratio": lambda total, young, working, old: percent(young + old, working),
}


def _source_of(findings: Findings) -> PathSource:
    if (source := PathSource.of(findings)) is not None:
        return source
    if findings.diagnostics.get("intervals"):
        raise StudyError(
            "This result has no paths: it comes from an earlier release, whose intervals were a "
            "formula. Run the projection again."
        )
    raise StudyError(
        "This result has no paths, since it has no intervals. Project with an interval above 0."
    )


def _ages_counted(indicator: str, bounds: np.ndarray, top: int) -> np.ndarray:
    """A weight of 1 for each single age in the indicator's range, and of 0 for the others."""
    match = _AGE_GROUP.fullmatch(_OTHER_NAMES.get(indicator, str(indicator)))
    reason = f"the open age group starts at {top}" if top else "it was projected from totals"
    too_few_ages = StudyError(f"This result has no paths of '{indicator}': {reason}.")
    if indicator == "mean_age" and top:
        raise StudyError("The paths of 'mean_age' need single ages. Run with --ages 1.")
    if indicator in INDICATORS and not match:
        raise too_few_ages
    if not match:
        raise StudyError(
            f"There are no paths of '{indicator}'. {suggestion(str(indicator), INDICATORS)} An age "
            "group is written age_6_11, age_80_plus or share_0_2."
        )
    first = int(match[2])
    is_open = match[3] == "plus"
    past_last = top + 1 if is_open else int(match[3]) + 1
    if first > top or (past_last > top and not is_open):
        raise too_few_ages
    if past_last <= first:
        raise StudyError(f"'{indicator}' ends before it starts. Put the younger age first.")
    if first not in bounds or not (is_open or past_last in bounds):
        raise StudyError(
            f"'{indicator}' does not fit the stored age groups, which start at "
            f"{listing(bounds, 25)}. Use those, or run with --ages 1."
        )
    ages = np.arange(top + 1)
    return np.asarray((ages >= first) & (ages < past_last), dtype=float)


def _over_time(indicator: str, values: np.ndarray) -> np.ndarray:
    """Turn the population by (code, year, path) into its growth, if that was asked for."""
    if indicator == "growth":
        return percent(values - values[:, :1], values[:, :1])
    if indicator == "growth_rate":
        mean_population = (values[:, 1:] + values[:, :-1]) / 2
        per_thousand = 10 * percent(np.diff(values, axis=1), mean_population)
        # No year follows the last date, so it has no rate.
        return np.concatenate([per_thousand, np.full_like(values[:, :1], np.nan)], axis=1)
    return values


def _in_every_path(values: np.ndarray, simulation: Simulation) -> np.ndarray:
    return np.repeat(values[..., None], simulation.paths, axis=-1)


def _totals(simulation: Simulation, central: Central) -> Iterator[np.ndarray]:
    yield _in_every_path(central.series[:, 0, :1], simulation)
    yield from (year.totals[:, None] for year in total_paths(simulation, central))


def _broad_ages(simulation: Simulation, central: Central) -> Iterator[np.ndarray]:
    yield _in_every_path(central.series[:, 0], simulation)
    yield from (series for _, series in series_paths(simulation, central))
