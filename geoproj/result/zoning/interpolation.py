"""Zones that cut across areas, by areal interpolation, and what must be said of them."""

import geopandas as gpd
import pandas as pd
import shapely

from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.present.findings import Findings
from geoproj.result.zoning.layers import MapLayer, homes_in, zones_in
from geoproj.result.zoning.overlay import OUTSIDE, as_shares, by_homes, by_surface, overlapping
from geoproj.result.zoning.record import ESTIMATED, Zoning, shared_out, whole_shares
from geoproj.spatial.weights.geometry import has_area, in_metres, mend, metric_crs
from geoproj.territory.record import ONE_PARENT

UNMAPPED = "(unmapped)"
REMAINDERS = {OUTSIDE: Message("Outside every zone"), UNMAPPED: Message("Not on the map")}
MOST_ZONES = 200_000
# Zones times years, sexes and ages. One copy of so many takes 1.6 GB.
MOST_ZONE_CELLS = 200_000_000


def interpolated(
    findings: Findings,
    layer: MapLayer,
    zone_column: str | None,
    homes: MapLayer | None,
    homes_weight: str | None,
    notes: Notes,
) -> Zoning:
    """Share each area out among the polygons of `layer`."""
    areas = mend(findings.drawn[findings.drawn.index.isin(findings.areas.index)], Notes())
    areas = areas[has_area(areas)]
    zones = zones_in(layer, zone_column, areas, notes)
    _require_room(len(zones), findings, layer.source)
    if taken := [code for code in REMAINDERS if code in zones.index]:
        raise InputError(
            Message(
                "{source}: the code {taken} is kept for people in no zone. Rename that zone, or "
                "remove it.",
                source=layer.source,
                taken=listing(taken),
            )
        )
    flat_areas = _on_plane(areas, areas)
    flat_zones = _on_plane(zones.geometry, areas)
    shares = as_shares(by_surface(flat_areas, flat_zones))
    if (shares["zone"] == OUTSIDE).all():
        raise InputError(
            Message(
                "{source}: no zone lies on the areas. Check its coordinate system.",
                source=layer.source,
            )
        )
    if homes is not None:
        places = homes_in(homes, homes_weight, areas)
        places = places.set_geometry(_on_plane(places.geometry, areas))
        housed = as_shares(by_homes(flat_areas, flat_zones, places))
        shares = _preferring(housed, shares, homes.source, notes)
    unmapped = pd.Series(UNMAPPED, findings.areas.index.difference(areas.index))
    shares = pd.concat([shares, whole_shares(unmapped)], ignore_index=True)

    remainders = {code: name for code, name in REMAINDERS.items() if code in set(shares["zone"])}
    names = pd.Series(zones["name"].to_dict() | remainders).sort_index()
    zoning = Zoning(shares, _labels(names, shares, findings.areas), _drawn(zones, areas, names))
    people = people_by_zone(findings, zoning)
    _note_estimates(people, homes, notes, has_intervals=bool(findings.diagnostics.get("intervals")))
    _note_misfits(people["all"], shares, overlapping(flat_zones), notes)
    return zoning


def _require_room(zones: int, findings: Findings, source: str) -> None:
    years = findings.options["to"] - findings.options["from"] + 1
    # The zones' people are held by sex and single age, whatever ages were stored.
    ages = findings.age_bounds[-1] + 1 if findings.has_ages else 1
    most = min(MOST_ZONES, MOST_ZONE_CELLS // (years * 2 * ages))
    if zones > most:
        raise InputError(
            Message(
                "{source}: it has {zones:,} zones, and the limit for a result of {years} years is "
                "{limit:,}. Merge them, or take one part of the map at a time.",
                source=source,
                zones=zones,
                years=years,
                limit=most,
            )
        )


def people_by_zone(findings: Findings, zoning: Zoning) -> pd.DataFrame:
    """Each zone's people at the jump-off: `all`, those `estimated`, and their percentage.

    People are estimated if their area is divided, or if they were estimated before.
    """
    counts = findings.columns("indicators", ["code", "population"], findings.options["from"])
    people = counts.set_index("code")["population"]
    is_divided = zoning.shares.groupby("code").size().reindex(people.index) > 1
    earlier = findings.areas.get(ESTIMATED, 0) / 100
    estimated = people.where(is_divided, people * earlier)
    sums = shared_out(pd.DataFrame({"all": people, "estimated": estimated}), zoning.shares)
    sums = sums.reindex(zoning.labels.index, fill_value=0.0)
    return sums.assign(**{ESTIMATED: (100 * (sums["estimated"] / sums["all"])).fillna(0)})


def _on_plane(shapes: gpd.GeoSeries, areas: gpd.GeoSeries) -> gpd.GeoSeries:
    """Put shapes where the areas' surfaces can be measured. That can make a polygon invalid."""
    flat = gpd.GeoSeries(in_metres(shapes, metric_crs(areas)), shapes.index)
    return flat if flat.is_valid.all() else mend(flat, Notes())


def _preferring(
    housed: pd.DataFrame, even: pd.DataFrame, source: str, notes: Notes
) -> pd.DataFrame:
    """Use the shares by homes, and those by surface in the areas that have no homes."""
    if housed.empty:
        raise InputError(
            Message(
                "{source}: nobody in it lives in the areas. Check its coordinate system and "
                "weights.",
                source=source,
            )
        )
    rest = even[~even["code"].isin(housed["code"])]
    if len(codes := rest["code"].unique()):
        notes.add(
            "areas_without_homes",
            Message(
                "{source} has no homes in {areas}, whose people were spread evenly instead: "
                "{codes}.",
                source=source,
                areas=counted(len(codes), "area", "areas"),
                codes=listing(codes),
            ),
            codes,
        )
    return pd.concat([housed, rest])


def _labels(names: pd.Series, shares: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """The zones keep their areas' parents if each has exactly one."""
    columns = ["parent", "parent_name"]
    parents = shares.join(areas[columns], on="code").groupby("zone")[columns]
    labels = parents.first().reindex(names.index)
    if areas["parent"].nunique() == 1:
        labels = labels.fillna(areas[columns].iloc[0])
    elif (parents.nunique()["parent"].reindex(names.index) != 1).any():
        labels = labels.assign(parent=ONE_PARENT, parent_name=ONE_PARENT)
    return labels.assign(name=names).rename_axis("code")


def _drawn(zones: gpd.GeoDataFrame, areas: gpd.GeoSeries, names: pd.Series) -> gpd.GeoSeries:
    """The zones' own polygons, and the ground that they leave if anyone lives there."""
    shapes = zones.geometry.to_dict()
    if OUTSIDE in names:
        shapes[OUTSIDE] = shapely.difference(areas.union_all(), zones.union_all())
    return gpd.GeoSeries(shapes, crs=areas.crs).sort_index().rename_axis("code")


def _note_estimates(
    people: pd.DataFrame, homes: MapLayer | None, notes: Notes, *, has_intervals: bool
) -> None:
    percents = people.loc[people["estimated"] > 0, ESTIMATED].sort_values(ascending=False)
    if percents.empty:
        notes.add(
            "zones_whole", Message("No area is divided between zones, so nothing was interpolated.")
        )
        return
    basis = (
        Message("by surface")
        if homes is None
        else Message("by where people live ({source})", source=homes.source)
    )
    overall = people["estimated"].sum() / people["all"].sum()
    each = [f"{code} ({percent:.3g}%)" for code, percent in percents.items()]
    caveat = Message(" The intervals and paths leave out the error of this interpolation.")
    notes.add(
        "zones_interpolated",
        Message(
            "Areas that the zones cut were shared out {basis}, with the same shares for every "
            "sex, age and year. So {overall:.1%} of the people at the jump-off are placed by "
            "estimate, in {zones}: {each}. The column {estimated} of the table areas has each "
            "zone's percentage.{caveat}",
            basis=basis,
            overall=overall,
            zones=counted(len(each), "zone", "zones"),
            each=listing(each),
            estimated=ESTIMATED,
            caveat=caveat if has_intervals else "",
        ),
        percents.index,
    )


def _note_misfits(people: pd.Series, shares: pd.DataFrame, shared: pd.Index, notes: Notes) -> None:
    """Say what became of people in no zone or in several, and of zones with no people."""
    for zone, kind, reason in [
        (OUTSIDE, "outside_zones", Message("No zone covers some or all of")),
        (UNMAPPED, "unmapped_areas", Message("There is no polygon for")),
    ]:
        if len(codes := shares.loc[shares["zone"] == zone, "code"]):
            notes.add(
                kind,
                Message(
                    "{reason} {areas}: {codes}. Those people, {people:,.0f} at the jump-off, are "
                    "kept in the extra zone {zone}.",
                    reason=reason,
                    areas=counted(len(codes), "area", "areas"),
                    codes=listing(codes),
                    people=people[zone],
                    zone=zone,
                ),
                [zone],
            )
    if len(shared):
        notes.add(
            "zones_overlap",
            Message(
                "The zones {shared} overlap. People on common ground were divided equally among "
                "its zones, so that nobody counts twice.",
                shared=listing(shared),
            ),
            shared,
        )
    if len(empty := people.index.difference(shares["zone"].unique())):
        notes.add(
            "zones_empty",
            Message(
                "Nobody lives in {zones}, kept with zeros: {empty}.",
                zones=counted(len(empty), "zone", "zones"),
                empty=listing(empty),
            ),
            empty,
        )
