"""Where a result's intervals come from, and what is stored so that its paths can be drawn again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from geoproj.demography.ages import split_like
from geoproj.evaluate.intervals import SERIES, Intervals, Limits
from geoproj.evaluate.paths.areas import series_paths
from geoproj.evaluate.paths.limits import around, quantiles
from geoproj.evaluate.paths.record import Central, Simulation, no_links
from geoproj.present.findings import Findings
from geoproj.result.storage.spool import DenseTable, Spool
from geoproj.result.storage.tables import as_frame
from geoproj.result.zones import cube_from
from geoproj.result.zoning.record import chained, whole_shares, zone_paths

LINKS = "path_neighbours"
# The parents by single age, whatever the published groups.
AGES = "path_ages"
# A result of zones keeps these tables of its areas, under this prefix, and their shares.
OF_AREAS = "path_"
ZONES = "path_zones"


class ParentLimits(NamedTuple):
    """The limits of one parent's areas, and its own. A parent that does not vary has none.

    `totals` holds its paths by (year, path), where they are to be added to the other parents'.
    """

    of_areas: Limits
    of_parent: Limits | None
    totals: np.ndarray | None = None


class Limiter(Protocol):
    """Gives the intervals of a result that is being tabulated."""

    def limits(self, central: Central) -> ParentLimits:
        """One parent's limits. It changes nothing, so several may be drawn side by side."""

    def enter(self, central: Central, limits: ParentLimits) -> None:
        """Keep what `record` needs of each parent, in their order."""

    def record(self, spool: Spool) -> dict[str, Any]:
        """After the last parent, add any tables of its own, and give the diagnostics' entry."""


@dataclass(frozen=True)
class FormulaLimits:
    """The intervals of results that were stored before there were paths."""

    intervals: Intervals

    def limits(self, central: Central) -> ParentLimits:
        of_areas = self.intervals.bounds(central.series, central.parent)
        if central.parent not in self.intervals.volatility:
            return ParentLimits(of_areas, None)
        whole = central.series.sum(axis=0, keepdims=True)
        return ParentLimits(of_areas, self.intervals.bounds(whole, central.parent))

    def enter(self, central: Central, limits: ParentLimits) -> None:
        """The formula needs nothing."""

    def record(self, spool: Spool) -> dict[str, Any]:
        return self.intervals.to_dict()


class AreaLimits:
    """The quantiles of the areas' own paths."""

    def __init__(self, simulation: Simulation) -> None:
        self.simulation = simulation
        self._ages: dict[str, np.ndarray] = {}
        # The total of all the parents so far, by year and path.
        self._whole: np.ndarray | float = 0.0

    def limits(self, central: Central) -> ParentLimits:
        simulation = self.simulation
        whole = central.series.sum(axis=0, keepdims=True)
        of_areas = []
        of_parent = []
        totals = [np.full(simulation.paths, whole[0, 0, 0])]
        for _, series in series_paths(simulation, central):
            sums = series.sum(axis=0, keepdims=True)
            of_areas.append(quantiles(series, simulation.level, overwrite=True))
            of_parent.append(quantiles(sums, simulation.level))
            totals.append(sums[0, 0])
        varies = central.parent in simulation.volatility
        own = around(whole, of_parent) if varies else None
        return ParentLimits(around(central.series, of_areas), own, np.array(totals))

    def enter(self, central: Central, limits: ParentLimits) -> None:
        assert limits.totals is not None
        self._ages[central.parent] = central.ages
        self._whole = self._whole + limits.totals

    def record(self, spool: Spool) -> dict[str, Any]:
        simulation = self.simulation
        ages = np.array(list(self._ages.values()))
        labels = {
            "parent": np.array(list(self._ages), dtype=object),
            "horizon": np.arange(ages.shape[1]),
            "age": np.arange(ages.shape[2]),
        }
        spool.add(AGES, DenseTable(labels, {"population": ages}))
        if len(simulation.links):
            spool.add(LINKS, simulation.links)
        record = simulation.to_dict()
        if len(simulation.volatility) > 1:
            lower, upper = quantiles(np.asarray(self._whole), simulation.level).T
            record["all_parents"] = {"lower": lower.tolist(), "upper": upper.tolist()}
        return record


@dataclass(frozen=True)
class PathSource:
    """The stored tables from which a result's paths are drawn. For zones, those of their areas."""

    findings: Findings

    @classmethod
    def of(cls, findings: Findings) -> "PathSource | None":
        """None if the result has no intervals, or has those of the earlier formula."""
        return cls(findings) if "paths" in (findings.diagnostics.get("intervals") or {}) else None

    @cached_property
    def simulation(self) -> Simulation:
        links = self.findings.table(LINKS) if LINKS in self.findings.names else no_links()
        return Simulation.from_dict(self.findings.diagnostics["intervals"], links)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each projected area's `code` and `parent`, and its `share` in a `zone` of the result."""
        if ZONES in self.findings.names:
            stored = self.findings.table(ZONES)
            return stored if "share" in stored else stored.assign(share=1.0)
        areas = self.findings.areas
        return whole_shares(areas.index.to_series()).join(areas["parent"], on="code")

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The `parent` of each projected area."""
        return self.shares.drop_duplicates("code").set_index("code")[["parent"]]

    def _name_of(self, table: str) -> str:
        return OF_AREAS + table if ZONES in self.findings.names else table

    @cached_property
    def bounds(self) -> np.ndarray:
        """The lower bounds of the areas' stored age groups."""
        pieces = self.findings.pieces(self._name_of("population"), self.areas.index[:1])
        return cube_from(as_frame(pieces), "population")["age"].to_numpy()

    @property
    def top(self) -> int:
        """The age at which the projection's open group starts. It is 0 for totals."""
        return self.centrals[0].ages.shape[1] - 1

    @cached_property
    def centrals(self) -> list[Central]:
        """Each parent's central projection, exactly as its intervals were drawn around it."""
        indicators = self.findings.table(self._name_of("indicators"))
        by_age = self.findings.table(AGES).set_index(["parent", "horizon", "age"])["population"]
        centrals = []
        for parent, rows in indicators.groupby(indicators["code"].map(self.areas["parent"])):
            codes = pd.Index(rows["code"].unique())
            series = rows[list(SERIES)].to_numpy().reshape(len(codes), -1, len(SERIES))
            ages = by_age.loc[parent].unstack().to_numpy()
            centrals.append(Central.of_published(str(parent), codes, series, ages))
        return centrals

    def population_of(self, central: Central) -> np.ndarray:
        """The people of one parent's areas by (area, year, sex, single age).

        Stored age groups are shared out as the parent's single ages are.
        """
        table = as_frame(self.findings.pieces(self._name_of("population"), central.codes))
        cube = cube_from(table, "population").sel(code=central.codes.to_numpy())
        cube = cube.sum("group") if "group" in cube.dims else cube
        return split_like(cube.to_numpy(), self.bounds, central.ages[:, None])

    def indicators_of(self, central: Central) -> pd.DataFrame:
        """The stored indicators of one parent's areas, by area and then by year."""
        table = as_frame(self.findings.pieces(self._name_of("indicators"), central.codes))
        return table.set_index("code").sort_values("year").loc[central.codes]

    def varying(self, shares: pd.DataFrame, parents: pd.Series) -> pd.Series:
        """Whether each parent of some zones has an interval: all its areas' parents must vary."""
        varies = shares["code"].map(self.areas["parent"]).isin(list(self.simulation.volatility))
        return varies.groupby(shares["zone"].map(parents)).all()

    def copy_to(self, spool: Spool, shares: pd.DataFrame) -> None:
        """Give a result of new zones the tables that its paths need, and the areas' `shares`."""
        shares = shares.join(self.areas, on="code")
        spool.add(ZONES, shares[["code", "parent", "zone", "share"]])
        indicators = self.findings.table(self._name_of("indicators"))
        derived = self.findings.derived_columns
        spool.add(OF_AREAS + "indicators", indicators[["code", "year", *SERIES, *derived]])
        for piece in self.findings.pieces(self._name_of("population"), None):
            spool.add(OF_AREAS + "population", as_frame([piece]))
        spool.add(AGES, self.findings.table(AGES))
        if LINKS in self.findings.names:
            spool.add(LINKS, self.simulation.links)


class ZoneLimits:
    """The quantiles of the sums of the areas' paths.

    `shares` divides the result's codes among the new zones, and `parents` names each one's parent.
    """

    def __init__(self, source: PathSource, shares: pd.DataFrame, parents: pd.Series) -> None:
        self._source = source
        self._shares = chained(source.shares, shares)
        self._order = parents.index
        simulation = source.simulation
        self._varying = source.varying(self._shares, parents)
        rows_by_parent = parents.groupby(parents).indices
        self._of_zones = []
        self._of_parents: dict[str, list[np.ndarray]] = {str(name): [] for name in rows_by_parent}
        sources = [(each.codes, _series_of(simulation, each)) for each in source.centrals]
        for sums in zone_paths(sources, self._shares, self._order):
            self._of_zones.append(quantiles(sums, simulation.level))
            for name, rows in rows_by_parent.items():
                whole = sums[rows].sum(axis=0, keepdims=True)
                self._of_parents[str(name)].append(quantiles(whole, simulation.level))

    def limits(self, central: Central) -> ParentLimits:
        rows = self._order.get_indexer(central.codes)
        of_zones = around(central.series, [year[rows] for year in self._of_zones])
        if not self._varying[central.parent]:
            return ParentLimits(of_zones, None)
        whole = central.series.sum(axis=0, keepdims=True)
        return ParentLimits(of_zones, around(whole, self._of_parents[central.parent]))

    def enter(self, central: Central, limits: ParentLimits) -> None:
        """All was drawn at the start."""

    def record(self, spool: Spool) -> dict[str, Any]:
        self._source.copy_to(spool, self._shares)
        return dict(self._source.findings.diagnostics["intervals"])


def _series_of(simulation: Simulation, central: Central) -> Iterator[np.ndarray]:
    return (series for _, series in series_paths(simulation, central))


def limiter_for_revision(findings: Findings) -> Limiter | None:
    """A revision keeps the earlier run's spreads, and starts them again from its own jump-off."""
    stored = findings.diagnostics.get("intervals")
    if not stored:
        return None
    source = PathSource.of(findings)
    if source is None:
        return FormulaLimits(Intervals.from_dict(stored))
    simulation = source.simulation
    volatility = volatility_by(findings.areas["parent"], simulation.volatility)
    # The neighbours of the areas say nothing of zones, which may even reuse their codes.
    links = no_links() if ZONES in findings.names else simulation.links
    return AreaLimits(replace(simulation, volatility=volatility, links=links))


def volatility_by(parents: pd.Series, volatility: dict[str, float]) -> dict[str, float]:
    """Zones that cross parents have one parent in all, with the mean of their volatilities."""
    if volatility and not parents.isin(list(volatility)).any():
        return dict.fromkeys(parents.unique(), float(np.mean(list(volatility.values()))))
    return volatility
