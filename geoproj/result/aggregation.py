"""Tabulate a finished projection again, in other zones or age groups."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from geoproj.errors import StudyError
from geoproj.evaluate.intervals import Intervals
from geoproj.messages import Message, to_record
from geoproj.methods.record import Projection
from geoproj.notes import Notes
from geoproj.present.findings import Findings
from geoproj.present.naming import name_of
from geoproj.result.derived.columns import ZoneFigures, diagnostics_of
from geoproj.result.limits import FormulaLimits, Limiter, PathSource, ZoneLimits, volatility_by
from geoproj.result.observed import OBSERVED, as_published, observed_in_zones
from geoproj.result.storage.spool import Spool
from geoproj.result.storage.tables import as_frame
from geoproj.result.tabulate import OutputDetail, tabulate
from geoproj.result.zones import note_cut_groups, zone_blocks
from geoproj.result.zoning.interpolation import interpolated, people_by_zone
from geoproj.result.zoning.layers import MapLayer, MapSource, map_in
from geoproj.result.zoning.record import ESTIMATED, Zoning, whole_shares
from geoproj.result.zoning.vitals import with_vitals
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


@dataclass(frozen=True)
class ZoneRequest:
    """The arguments of `Result.aggregate` that say what the zones are."""

    zones: Path | pd.DataFrame | None
    zone_column: str | None
    homes: MapSource | None
    homes_weight: str | None


def _zoning_of(findings: Findings, request: ZoneRequest, notes: Notes) -> Zoning:
    """With no zones given, each area is its own."""
    if request.homes is None and request.homes_weight is not None:
        raise StudyError(
            Message("homes_weight is a column of the homes. Give that layer with --homes.")
        )
    lookup = request.zones
    layer = None if lookup is None else map_in(lookup)
    needs_polygons = request.zone_column is not None or request.homes is not None
    if layer is not None:
        lookup = None if needs_polygons else layer.as_lookup(findings.areas.index)
        if lookup is None:
            given = request.homes
            homes = None if given is None else MapLayer.of(given, Message("The layer of homes"))
            weight = request.homes_weight
            return interpolated(findings, layer, request.zone_column, homes, weight, notes)
    if needs_polygons:
        raise StudyError(
            Message(
                "zone_column and homes apply to zones that are polygons. Give --zones a map, or "
                "leave them out."
            )
        )
    if lookup is None:
        own = whole_shares(findings.areas.index.to_series())
        return Zoning(own, findings.areas, findings.shapes)
    rows = read_lookup(lookup, ReadOptions())
    grouping = grouping_of(rows, findings.areas, across=(ONE_PARENT, ONE_PARENT))
    shapes = None if findings.shapes is None else grouping.dissolved(findings.shapes)
    return Zoning(whole_shares(grouping.groups), grouping.labels, shapes)


def aggregated(findings: Findings, request: ZoneRequest, age_groups: list[int]) -> Aggregated:
    """Add the areas up into the zones and age groups."""
    notes = Notes()
    zoning = _zoning_of(findings, request, notes)
    zones = zoning.labels
    is_interpolated = any(note.kind in ("zones_interpolated", "zones_whole") for note in notes)
    if is_interpolated or ESTIMATED in findings.areas:
        zones = zones.assign(**{ESTIMATED: people_by_zone(findings, zoning)[ESTIMATED]})

    if findings.has_ages:
        note_cut_groups(findings.age_bounds, age_groups, notes)
    elif age_groups:
        findings.require_ages(Message("age groups"))
    options = findings.options
    options["age_groups"] = list(age_groups or options["age_groups"])
    limiter = _limiter_for(findings, zoning.shares, zones["parent"])
    population = (as_frame([piece]) for piece in findings.pieces("population", None))
    blocks = zone_blocks(population, findings.table("components"), zoning.shares, zones["parent"])
    blocks = with_vitals(blocks, findings, zoning.shares, notes)
    deriver = ZoneFigures(findings, zoning.shares, zones["parent"])
    tables = tabulate(Projection(blocks), zones, limiter, OutputDetail.of(options), notes, deriver)
    if OBSERVED in findings.names:
        past = observed_in_zones(findings.table(OBSERVED), zoning.shares)
        tables.add(OBSERVED, as_published(past, options))

    diagnostics = {
        "repairs": findings.diagnostics["repairs"] + notes.to_records(),
        "intervals": None if limiter is None else limiter.record(tables),
    } | diagnostics_of(deriver.figures)
    run = findings.run | {"options": options, "aggregated": True}
    if name := name_of(findings.areas, findings.recorded_name):
        # The zones' own codes no longer say which territory they make up.
        run["territory"] = to_record(name)
    return Aggregated(tables, zoning.shapes, diagnostics, run)


def _limiter_for(findings: Findings, shares: pd.DataFrame, parents: pd.Series) -> Limiter | None:
    """`shares` divides the areas among the zones, and `parents` names each zone's parent."""
    if (source := PathSource.of(findings)) is not None:
        return ZoneLimits(source, shares, parents)
    stored = findings.diagnostics.get("intervals")
    if not stored:
        return None
    intervals = Intervals.from_dict(stored)
    volatility = volatility_by(parents, intervals.volatility)
    return FormulaLimits(replace(intervals, volatility=volatility))
