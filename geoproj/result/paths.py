"""A result's simulated paths, as a user asks for them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Integral

import numpy as np
import pandas as pd

from geoproj.constants.paths import MOST_PATHS
from geoproj.errors import StudyError, listing
from geoproj.evaluate.paths.ages import weighted_paths
from geoproj.evaluate.paths.areas import series_paths, total_paths
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.messages import Message
from geoproj.present.findings import Findings
from geoproj.result.derived.paths import stored_paths, varying_columns
from geoproj.result.derived.record import Figure
from geoproj.result.derived.stored import figures_in
from geoproj.result.indicators import percent
from geoproj.result.limits import PathSource
from geoproj.result.risk.measures import NEED_ENOUGH_PEOPLE, OF_TOTALS, Measure, measure_of
from geoproj.result.zoning.record import chained, whole_shares, zone_paths

# A table of more rows than this would take over 2 GB.
MOST_ROWS = 50_000_000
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
    of_parents: bool = False

    @classmethod
    def of(
        cls, findings: Findings, n: int | None, codes: list[str] | None, *, parents: bool
    ) -> "PathQuery":
        source = _source_of(findings)
        simulation = source.simulation
        if n is not None:
            if isinstance(n, bool) or not isinstance(n, Integral) or not 1 <= n <= MOST_PATHS:
                raise StudyError(
                    Message(
                        "n is {n!r}. Ask for a whole number from 1 to {most_paths:,}.",
                        n=n,
                        most_paths=MOST_PATHS,
                    )
                )
            simulation = replace(simulation, paths=int(n))
        shown = findings.areas["parent"] if parents else findings.areas.index.to_series()
        shares = chained(source.shares, whole_shares(shown))
        known = set(shown)
        if codes is not None and (not codes or set(codes) - known):
            raise StudyError(
                Message(
                    "This result has no {value} among the codes [{codes}]. Codes are text, with "
                    "their zeros.",
                    value=Message("parent") if parents else Message("area"),
                    codes=listing([code for code in codes if code not in known]),
                )
            )
        return cls(source, simulation, shares, pd.Index(sorted(set(codes or known))), parents)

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
        wanted = self.shares[self.shares["zone"].isin(self.codes)]
        shares = wanted if len(wanted) else nothing
        parents = set(shares["code"].map(self.source.areas["parent"]))
        sources = [
            (each.codes, sums(self.simulation, each))
            for each in self.source.centrals
            if each.parent in parents
        ]
        return zone_paths(sources, shares, self.codes)

    @property
    def years(self) -> np.ndarray:
        options = self.source.findings.options
        return np.arange(options["from"], options["to"] + 1)

    @property
    def _parents_of_shares(self) -> pd.Series:
        return self.shares["code"].map(self.source.areas["parent"])

    def fixed_codes(self) -> list[str]:
        """The codes with people of a parent that is the same in every path."""
        is_fixed = ~self._parents_of_shares.isin(list(self.simulation.volatility))
        return list(self.codes.intersection(self.shares.loc[is_fixed, "zone"]))

    def families(self) -> Iterator["PathQuery"]:
        """The same query in parts, a parent at a time, so that a country's paths fit in memory."""
        first_parent = self._parents_of_shares.groupby(self.shares["zone"]).min()
        parents = first_parent.reindex(self.codes).fillna("")
        for rows in parents.groupby(parents).indices.values():
            yield replace(self, codes=self.codes[rows])

    def require(self, indicator: str) -> None:
        """Refuse an indicator that has no paths."""
        if indicator not in varying_columns(self._figures):
            self._measure(indicator)

    @cached_property
    def _figures(self) -> list[Figure]:
        return figures_in(self.source.findings)

    def _measure(self, indicator: str) -> Measure:
        derived = varying_columns(self._figures)
        return measure_of(str(indicator), self.source.bounds, self.source.top, derived)

    def table(self, indicator: str) -> pd.DataFrame:
        """One indicator as `code, year, path, value`."""
        paths = np.arange(self.simulation.paths)
        if (rows := len(self.codes) * len(self.years) * len(paths)) > MOST_ROWS:
            raise StudyError(
                Message(
                    "These paths would take {rows:,} rows, and the most is {most_rows:,}. Ask for "
                    "some codes at a time, or for a smaller n.",
                    rows=rows,
                    most_rows=MOST_ROWS,
                )
            )
        values = np.empty((len(self.codes), len(self.years), len(paths)))
        for family in self.families():
            values[self.codes.get_indexer(family.codes)] = family.values(indicator)
        index = pd.MultiIndex.from_product(
            [self.codes, self.years, paths], names=["code", "year", "path"]
        )
        return pd.DataFrame({"value": values.ravel()}, index).reset_index()

    def values(self, indicator: str) -> np.ndarray:
        """One indicator by (code, year, path)."""
        values = _over_time(indicator, np.stack(list(self._yearly(indicator)), axis=1))
        if indicator in NEED_ENOUGH_PEOPLE and indicator in self.source.findings.known:
            values[self._published(indicator).isna().to_numpy()] = np.nan
        return values

    def _published(self, indicator: str) -> pd.DataFrame:
        findings = self.source.findings
        if self.of_parents:
            table = findings.table("totals").rename(columns={"parent": "code"})
        else:
            table = findings.table("indicators", self.codes)
        return table.pivot(index="code", columns="year", values=indicator).loc[self.codes]

    def _yearly(self, indicator: str) -> Iterator[np.ndarray]:
        """Each year's values by (code, path). Growth is made later, from the population."""
        if indicator in (derived := varying_columns(self._figures)):
            years = self.summed(partial(stored_paths, self._figures, self.source))
            return (sums[:, derived.index(indicator)] for sums in years)
        measure = self._measure(indicator)
        if (weights := measure.weights) is not None:
            return map(measure.formula, self.weighted(lambda _: weights[:, None, None, None]))
        sums = _totals if indicator in OF_TOTALS else _broad_ages
        return map(measure.formula, self.summed(sums))


def _source_of(findings: Findings) -> PathSource:
    if (source := PathSource.of(findings)) is not None:
        return source
    if findings.diagnostics.get("intervals"):
        raise StudyError(
            Message(
                "This result has no paths: it comes from an earlier release, whose intervals were "
                "a formula. Run the projection again."
            )
        )
    raise StudyError(
        Message(
            "This result has no paths, since it has no intervals. Project with an interval above 0."
        )
    )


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
