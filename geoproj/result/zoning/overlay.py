"""Measure how much of each area, or of its homes, lies in each zone.

Every shape here is on one plane. Each function gives `code, zone, amount`, where an area's amounts
are in proportion to its people, and what no zone covers is in the zone `OUTSIDE`.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.extras import from_extra
from geoproj.messages import Message
from geoproj.spatial.weights.geometry import polygonal

OUTSIDE = "(outside)"
# A part smaller than this is rounding error: tobler's tables hold seven digits.
DUST = 1e-6


def overlapping(zones: gpd.GeoSeries) -> pd.Index:
    """The zones that have some ground in common with another."""
    shapes = zones.to_numpy()
    pairs = zones.sindex.query(shapes, predicate="intersects")
    first, second = pairs[:, pairs[0] < pairs[1]]
    common = shapely.area(shapely.intersection(shapes[first], shapes[second]))
    sizes = shapely.area(shapes)
    is_real = common > DUST * np.minimum(sizes[first], sizes[second])
    return zones.index[np.union1d(first[is_real], second[is_real])]


def _faces(zones: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """Cut the zones where they overlap. Each of a face's zones takes an equal `fraction` of it."""
    is_shared = zones.index.isin(overlapping(zones))
    alone = zones[~is_shared]
    faces = gpd.GeoDataFrame({"zone": alone.index, "fraction": 1.0}, geometry=alone.to_numpy())
    if not is_shared.any():
        return faces
    shared = zones[is_shared]
    cut = shared.boundary.polygonize().to_numpy()
    face, zone = shared.sindex.query(shapely.point_on_surface(cut), predicate="within")
    claims = {"zone": shared.index[zone], "fraction": 1 / np.bincount(face)[face]}
    return pd.concat([faces, gpd.GeoDataFrame(claims, geometry=cut[face])], ignore_index=True)


def by_surface(areas: gpd.GeoSeries, zones: gpd.GeoSeries) -> pd.DataFrame:
    """Spread each area's people evenly over it."""
    ground = gpd.GeoDataFrame({"code": areas.index, "density": 1.0}, geometry=areas.to_numpy())
    return _spread(ground, zones)


def by_homes(areas: gpd.GeoSeries, zones: gpd.GeoSeries, homes: gpd.GeoDataFrame) -> pd.DataFrame:
    """Put each area's people where its homes are. An area with no homes gets no rows."""
    if "weight" in homes:
        homes = homes[homes["weight"] > 0]
    if (homes.geom_type == "Point").all():
        return _at_points(areas, zones, homes)
    home, area = areas.sindex.query(homes.geometry, predicate="intersects")
    whole = homes.geometry.to_numpy()[home]
    parts = polygonal(shapely.intersection(whole, areas.to_numpy()[area]))
    density = homes["weight"].to_numpy()[home] / shapely.area(whole) if "weight" in homes else 1.0
    ground = gpd.GeoDataFrame({"code": areas.index[area], "density": density}, geometry=parts)
    smaller = np.minimum(shapely.area(whole), areas.area.to_numpy()[area])
    return _spread(ground[shapely.area(parts) > DUST * smaller], zones)


def _spread(ground: gpd.GeoDataFrame, zones: gpd.GeoSeries) -> pd.DataFrame:
    """`ground` has polygons, each with the `code` of its area and an even `density`."""
    tobler = from_extra("tobler.area_weighted", "pysal", Message("Adding up into polygons"))
    faces = _faces(zones)
    # tobler documents this function as the source of `area_interpolate`'s table.
    table = tobler._area_tables_binning(ground, faces, "auto").tocoo()
    surfaces = table.data.astype(float) * faces["fraction"].to_numpy()[table.col]
    uncovered = ground.area.to_numpy() - np.bincount(table.row, surfaces, len(ground))
    rows = np.concatenate([table.row, np.arange(len(ground))])
    return pd.DataFrame(
        {
            "code": ground["code"].to_numpy()[rows],
            "zone": [*faces["zone"].to_numpy()[table.col], *[OUTSIDE] * len(ground)],
            "amount": np.concatenate([surfaces, uncovered]) * ground["density"].to_numpy()[rows],
        }
    )


def _at_points(areas: gpd.GeoSeries, zones: gpd.GeoSeries, homes: gpd.GeoDataFrame) -> pd.DataFrame:
    """A point that is in several zones, or on their border, counts equally in each."""
    area, point = homes.sindex.query(areas, predicate="contains")
    weights = homes["weight"].to_numpy()[point] if "weight" in homes else 1.0
    in_areas = pd.DataFrame({"point": point, "code": areas.index[area], "amount": weights})
    zone, point = homes.sindex.query(zones, predicate="intersects")
    in_zones = pd.DataFrame({"point": point, "zone": zones.index[zone]})
    both = in_areas.merge(in_zones, on="point", how="left").fillna({"zone": OUTSIDE})
    both["amount"] /= both.groupby(["point", "code"])["amount"].transform("size")
    return both.drop(columns="point")


def as_shares(amounts: pd.DataFrame) -> pd.DataFrame:
    """`code, zone, share`, without dust, and adding up to 1 in each area."""
    sums = amounts.groupby(["code", "zone"])["amount"].sum()
    sums = sums[sums > DUST * sums.groupby("code").transform("sum")]
    return (sums / sums.groupby("code").transform("sum")).rename("share").reset_index()
