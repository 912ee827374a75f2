"""Tabulate a finished projection again, in other zones or age groups."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geoproj.evaluate.intervals import Intervals
from geoproj.methods.record import Projection
from geoproj.notes import Notes
from geoproj.present.findings import Findings
from geoproj.result.limits import FormulaLimits, Limiter, PathSource, ZoneLimits, volatility_by
from geoproj.result.storage.spool import Spool
from geoproj.result.storage.tables import as_frame
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.result.zones import note_cut_groups, zone_blocks
from geoproj.tables.lookups import read_lookup
from geoproj.tables.options import ReadOptions
from geoproj.territory.groupings import grouping_of
from geoproj.territory.record import ONE_PARENT


@dataclass(frozen=True)
class Aggregated:
    """The parts of the new result."""

    tables: Spool
    shapes: gpd.GeoSeries | None
    diagnostics: dict[str, Any]
    run: dict[str, Any]


def aggregated(
    findings: Findings, lookup: Path | pd.DataFrame | None, age_groups: list[int]
) -> Aggregated:
    """Add the areas up into the lookup's zones. With no lookup, each area is its own zone."""
    zones = findings.areas
    zone_of_area = findings.areas.index.to_series()
    shapes = findings.shapes
    if lookup is not None:
        rows = read_lookup(lookup, ReadOptions())
        grouping = grouping_of(rows, findings.areas, across=(ONE_PARENT, ONE_PARENT))
        zones = grouping.labels
        zone_of_area = grouping.groups
        shapes = None if shapes is None else grouping.dissolved(shapes)

    notes = Notes()
    if findings.has_ages:
        note_cut_groups(findings.age_bounds, age_groups, notes)
    elif age_groups:
        findings.require_ages("age groups")
    options = findings.options
    options["age_groups"] = list(age_groups or options["age_groups"])
    limiter = _limiter_for(findings, zone_of_area, zones["parent"])
    population = (as_frame([piece]) for piece in findings.pieces("population", None))
    blocks = zone_blocks(population, findings.table("components"), zone_of_area, zones["parent"])
    tables = tabulate(Projection(blocks), zones, limiter, OutputDetail.of(options), notes)

    diagnostics = {
        "repairs": findings.diagnostics["repairs"] + notes.to_records(),
        "intervals": None if limiter is None else limiter.record(tables),
    }
    run = findings.run | {"options": options, "aggregated": True}
    return Aggregated(tables, shapes, diagnostics, run)


def _limiter_for(findings: Findings, zones: pd.Series, parents: pd.Series) -> Limiter | None:
    """`zones` names each area's zone, and `parents` each zone's parent."""
    if (source := PathSource.of(findings)) is not None:
        return ZoneLimits(source, zones, parents)
    stored = findings.diagnostics.get("intervals")
    if not stored:
        return None
    intervals = Intervals.from_dict(stored)
    volatility = volatility_by(parents, intervals.volatility)
    return FormulaLimits(replace(intervals, volatility=volatility))
