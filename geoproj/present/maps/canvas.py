"""Boundaries laid out on a page: in metres, with far islands brought into an inset."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.spatial.weights.geometry import in_metres

# A group this far from the rest, as a share of the rest's extent, goes into an inset.
FAR = 0.4
# An inset holds at most this share of the areas.
INSET_SHARE = 0.25
# The longer side of an SVG map, in pixels.
SVG_SIZE = 2000
# A map is simplified if it has more vertices than this in all, and than this to an area.
MOST_VERTICES = 150_000
VERTICES_PER_AREA = 40
# The margins around the map and within an inset, as shares of the map's longer side.
MARGIN = 0.015
INSET_MARGIN = 0.02
# An area with no polygon is a dot, whose radius goes this many times into the longer side.
DOTS_ACROSS = 500


@dataclass(frozen=True)
class Canvas:
    """An inset keeps the map's scale, so that one scale bar serves both."""

    codes: pd.Index
    shapes: np.ndarray
    inset: tuple[float, ...] | None

    @classmethod
    def of(cls, shapes: gpd.GeoSeries) -> "Canvas":
        flat = np.array(in_metres(shapes))
        far = _far_group(shapely.bounds(flat))
        inset = None
        if far.any():
            flat[far], inset = _brought_near(flat[far], flat[~far])
        return cls(shapes.index, flat, inset)

    @cached_property
    def bounds(self) -> np.ndarray:
        framed = [*self.shapes, shapely.box(*self.inset)] if self.inset else self.shapes
        west, south, east, north = shapely.total_bounds(framed)
        margin = MARGIN * max(east - west, north - south, 1)
        return np.array([west - margin, south - margin, east + margin, north + margin])

    @cached_property
    def size(self) -> np.ndarray:
        return self.bounds[2:] - self.bounds[:2]

    @cached_property
    def centres(self) -> pd.DataFrame:
        return pd.DataFrame(
            shapely.get_coordinates(shapely.point_on_surface(self.shapes)), self.codes
        )

    def rings(self) -> list[list[np.ndarray]]:
        """Each area's rings, holes running the other way. An area with no polygon is a dot."""
        shapes = lightened(self.shapes)
        dots = shapely.area(shapes) == 0
        shapes[dots] = shapely.buffer(shapes[dots], self.size.max() / DOTS_ACROSS, quad_segs=3)
        parts, owners = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
        rings, of_part = shapely.get_rings(parts, return_index=True)
        ring_ends = np.cumsum(shapely.get_num_coordinates(rings))
        points = np.split(shapely.get_coordinates(rings), ring_ends[:-1])
        found: list[list[np.ndarray]] = [[] for _ in shapes]
        for owner, ring in zip(owners[of_part], points, strict=True):
            found[owner].append(ring)
        return found

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        top_left = self.bounds[[0, 3]]
        right_and_down = (points - top_left) * [1, -1]
        return np.rint(right_and_down * SVG_SIZE / self.size.max()).astype(int)

    def svg_paths(self) -> list[str]:
        def path(ring: np.ndarray) -> str:
            pixels = self.to_pixels(ring[:-1])
            steps = pixels[1:] - pixels[:-1]
            moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist())).replace(" -", "-")
            return f"M{pixels[0, 0]} {pixels[0, 1]}l{moves or '1 0 0 1'}z"

        return ["".join(map(path, rings)) for rings in self.rings()]

    def scale_bar(self) -> tuple[float, str]:
        """A round length in metres, about a sixth of the width, and its label."""
        wanted = self.size[0] / 5
        power = 10 ** np.floor(np.log10(wanted))
        length = float(max(step for step in (1, 2, 5) if step * power <= wanted) * power)
        return length, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"


def lightened(shapes: np.ndarray) -> np.ndarray:
    """A copy without the detail that no page shows, if there is much of it."""
    vertices = shapely.get_num_coordinates(shapes)
    if vertices.sum() <= max(MOST_VERTICES, VERTICES_PER_AREA * len(shapes)):
        return np.array(shapes)
    usual_width = np.sqrt(np.median(shapely.area(shapes)))
    return shapely.simplify(shapes, usual_width / VERTICES_PER_AREA)


def _far_group(boxes: np.ndarray) -> np.ndarray:
    """The few areas beyond the widest empty band across the map, if it is wide."""
    best = np.zeros(len(boxes), dtype=bool)
    if len(boxes) <= 1 / INSET_SHARE:
        return best
    widest = FAR
    for axis in (0, 1):
        order = np.argsort(boxes[:, axis], kind="stable")
        reached = np.maximum.accumulate(boxes[order[:-1], axis + 2])
        gaps = boxes[order[1:], axis] - reached
        before = np.isin(np.arange(len(boxes)), order[: gaps.argmax() + 1])
        few = before if before.mean() < 0.5 else ~before
        rest = boxes[~few]
        extent = (rest[:, 2:].max(axis=0) - rest[:, :2].min(axis=0)).max()
        if few.mean() <= INSET_SHARE and gaps.max() > widest * extent > 0:
            best = few
            widest = gaps.max() / extent
    return best


def _brought_near(far: np.ndarray, main: np.ndarray) -> tuple[np.ndarray, tuple[float, ...]]:
    """Move the far areas into whichever lower corner is free soonest, going down.

    Return them, and the frame around them.
    """
    west, south, east, north = shapely.total_bounds(main)
    box = shapely.total_bounds(far)
    margin = INSET_MARGIN * max(east - west, north - south)
    width, height = box[2:] - box[:2] + 2 * margin
    tree = shapely.STRtree(main)
    for bottom in np.linspace(south, south - height - 2 * margin, 12):
        for left in (east - width, west):
            frame = (left, bottom, left + width, bottom + height)
            covered = tree.query(shapely.box(*frame).buffer(margin / 2), predicate="intersects")
            if not len(covered):
                shift = np.array([left, bottom]) + margin - box[:2]
                return shapely.transform(far, lambda points, shift=shift: points + shift), frame
    raise AssertionError("The lowest frame lies under the whole map.")
