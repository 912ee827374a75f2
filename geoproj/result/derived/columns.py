"""The derived columns of `indicators` and `totals`, for projected areas and for zones of them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from geoproj.demography.scaling import whole_persons
from geoproj.evaluate.paths.limits import quantiles
from geoproj.evaluate.paths.record import Central, Simulation
from geoproj.messages import Message
from geoproj.methods.record import Block
from geoproj.notes import Notes
from geoproj.present.findings import Findings
from geoproj.result.derived.paths import figure_paths, stored_paths, varying_columns
from geoproj.result.derived.record import (
    HOUSEHOLD_POPULATION,
    HOUSEHOLD_SIZE,
    Figure,
    Place,
    mean_size,
)
from geoproj.result.derived.stored import figures_in
from geoproj.result.limits import AreaLimits, Limiter, PathSource
from geoproj.result.zoning.record import chained, shared_out, zone_paths

Columns = dict[str, np.ndarray]


class Deriver(Protocol):
    """Gives the derived columns of a result that is being tabulated."""

    figures: Sequence[Figure]

    def columns(self, block: Block, central: Central, whole: bool) -> tuple[Columns, Columns]:
        """Those of one parent's areas, and its own. With `whole`, the counts are rounded."""


def diagnostics_of(figures: Sequence[Figure]) -> dict[str, Any]:
    """The entry to add to a result's diagnostics. A result with no figures has none."""
    return {"derived": {figure.name: figure.described() for figure in figures}} if figures else {}


class AreaFigures:
    """The rates applied to the projected areas. With no `simulation`, there are no intervals."""

    def __init__(self, figures: Sequence[Figure], simulation: Simulation | None) -> None:
        self.figures = figures
        self._simulation = simulation

    def columns(self, block: Block, central: Central, whole: bool) -> tuple[Columns, Columns]:
        cube = block.population
        people = (cube.sum("group") if "group" in cube.dims else cube).to_numpy()
        place = Place(block.parent, block.codes, block.years)
        counts: Columns = {}
        for figure in self.figures:
            counts |= figure.applied(people, place)
        counts = _whole(counts) if whole else counts
        of_areas = of_parent = None
        if (simulation := self._simulation) is not None:
            paths = figure_paths(self.figures, simulation, central, people, block.years, counts)
            of_areas, (of_parent,) = _limits(paths, [slice(None)], simulation.level)
            of_parent = of_parent if block.parent in simulation.volatility else None
        return _of_areas_and_parent(self.figures, counts, of_areas, of_parent, whole)


def deriver_for_revision(findings: Findings, limiter: Limiter | None, notes: Notes) -> AreaFigures:
    """A revision applies the earlier run's rates and factors to its own population."""
    figures = figures_in(findings)
    if figures and findings.run.get("aggregated"):
        notes.add(
            "derived_dropped",
            Message(
                "The derived figures were left out: their rates belong to the areas that were "
                "added up. Revise the areas' own results, and then aggregate those."
            ),
        )
        figures = []
    for figure in figures:
        figure.note_if_illustrative(notes)
    return AreaFigures(figures, limiter.simulation if isinstance(limiter, AreaLimits) else None)


class ZoneFigures:
    """The sums of a finished result's figures, with the quantiles of the sums of their paths.

    `shares` divides the result's codes among the new zones, and `parents` names each one's parent.
    """

    def __init__(self, findings: Findings, shares: pd.DataFrame, parents: pd.Series) -> None:
        self.figures: Sequence[Figure] = figures_in(findings)
        self._order = parents.index
        self._of_zones: np.ndarray | None = None
        self._of_parents: dict[str, np.ndarray] = {}
        if not self.figures:
            return
        self._names = [name for figure in self.figures for name in figure.counts]
        table = findings.columns("indicators", ["code", "year", *self._names])
        self._sums = shared_out(table.pivot(index="code", columns="year"), shares)
        if (source := PathSource.of(findings)) is not None:
            self._draw(source, chained(source.shares, shares), parents)

    def _draw(self, source: PathSource, shares: pd.DataFrame, parents: pd.Series) -> None:
        simulation = source.simulation
        sources = [
            (central.codes, stored_paths(self.figures, source, simulation, central))
            for central in source.centrals
        ]
        rows = parents.groupby(parents).indices
        paths = zone_paths(sources, shares, self._order)
        self._of_zones, of_parents = _limits(paths, list(rows.values()), simulation.level)
        varying = source.varying(shares, parents)
        self._of_parents = {
            str(name): limits
            for name, limits in zip(rows, of_parents, strict=True)
            if varying.get(name, False)
        }

    def columns(self, block: Block, central: Central, whole: bool) -> tuple[Columns, Columns]:
        own = self._sums.reindex(block.codes, fill_value=0.0)
        counts = {name: own[name].to_numpy() for name in self._names}
        counts = _whole(counts) if whole else counts
        rows = self._order.get_indexer(block.codes)
        of_zones = None if self._of_zones is None else self._of_zones[rows]
        of_parent = self._of_parents.get(block.parent)
        return _of_areas_and_parent(self.figures, counts, of_zones, of_parent, whole)


def _whole(counts: Columns) -> Columns:
    """Round each year's areas so that they add up to the rounded parent."""
    return {
        name: np.vstack([whole_persons(year[None]) for year in values.T]).T.astype(float)
        for name, values in counts.items()
    }


def _limits(
    paths: Iterable[np.ndarray], parents: Sequence[np.ndarray | slice], level: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The limits by (area, year, column, 2): of the areas, and of the sum of each parent's rows."""
    of_areas = []
    of_parents: list[list[np.ndarray]] = [[] for _ in parents]
    for year in paths:
        of_areas.append(quantiles(year, level))
        for found, rows in zip(of_parents, parents, strict=True):
            found.append(quantiles(year[rows].sum(axis=0, keepdims=True), level))
    return np.stack(of_areas, axis=1), [np.stack(found, axis=1) for found in of_parents]


def _of_areas_and_parent(
    figures: Sequence[Figure],
    counts: Columns,
    of_areas: np.ndarray | None,
    of_parent: np.ndarray | None,
    whole: bool,
) -> tuple[Columns, Columns]:
    sums = {name: values.sum(axis=0, keepdims=True) for name, values in counts.items()}
    return _completed(figures, counts, of_areas, whole), _completed(figures, sums, of_parent, whole)


def _completed(
    figures: Sequence[Figure],
    counts: Mapping[str, np.ndarray],
    limits: np.ndarray | None,
    whole: bool,
) -> Columns:
    """The counts with their limits, which always hold them, and the households' mean size."""
    found = dict(counts)
    if whole and limits is not None:
        limits = np.rint(limits)
    for at, name in enumerate(varying_columns(figures)):
        lower, upper = (np.nan, np.nan) if limits is None else np.moveaxis(limits[:, :, at], -1, 0)
        found[f"{name}_lower"] = np.minimum(lower, counts[name])
        found[f"{name}_upper"] = np.maximum(upper, counts[name])
    for figure in figures:
        if figure.is_households:
            found[HOUSEHOLD_SIZE] = mean_size(counts[HOUSEHOLD_POPULATION], counts[figure.name])
    return {name: found[name] for figure in figures for name in figure.columns}
