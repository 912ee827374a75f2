"""The shape of a flow's arrow, which flows.js repeats for the interactive map.

After Jenny and others (2018), "Design principles for origin-destination flow maps": flows are
curved, have heads and stop short of their areas' centres. The short lie on top of the long, which
can still be followed where they come out.
"""

import numpy as np
import pandas as pd
import shapely
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform, Transform

from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import DISTINCT

BLUE = DISTINCT[0]
RED = DISTINCT[5]
# The curve's control point lies this share of the distance to the right of the straight line, so
# that the two flows of a pair bow apart.
BEND = 0.2
# A short, wide arrow bends further, up to this share, to clear the one that runs against it.
MOST_BEND = 0.6
# The tail's width, as a share of the width just behind the head, which shows the flow.
TAIL = 0.25
# Points. The smallest flow stays visible, and so does its head.
THINNEST = 0.35
SMALLEST_HEAD = 3.2
# A head grows by this much for each point of its shaft's width.
HEAD_GROWTH = 1.5
# The most of a short arrow's length that the head, and the gap before the destination, may take.
HEAD_SHARE = 0.35
GAP_SHARE = 0.18
# The straight pieces in each side of a shaft.
STEPS = 24


def anchors(canvas: Canvas) -> pd.DataFrame:
    """Find where each area's arrows meet: the middle of its largest part, if that lies in it."""
    parts, owners = shapely.get_parts(canvas.shapes, return_index=True)
    largest = parts[pd.Series(shapely.area(parts)).groupby(owners).idxmax().to_numpy()]
    middles = shapely.centroid(largest)
    inside = shapely.contains(largest, middles)
    points = np.where(inside, middles, shapely.point_on_surface(largest))
    return pd.DataFrame(shapely.get_coordinates(points), canvas.codes)


def outline(
    start: np.ndarray, end: np.ndarray, width: float, gap: float = 0, curved: bool = True
) -> np.ndarray:
    """List the corners of an arrow that stops `gap` short of its end. Lengths are in points."""
    length = float(np.hypot(*(end - start)))
    if length == 0:
        return np.array([start, end])
    head_width = SMALLEST_HEAD + HEAD_GROWTH * width
    bend = np.clip(head_width / length, BEND, MOST_BEND) if curved else 0
    control = (start + end) / 2 + bend * _to_the_right(end - start)
    # Places along the curve run from 0 at the start to 1 at the end.
    tip_at = 1 - min(gap / length, GAP_SHARE)
    neck_at = tip_at - min(head_width / length, HEAD_SHARE)
    along = np.append(np.linspace(0, neck_at, STEPS), tip_at)[:, None]
    curve = (1 - along) ** 2 * start + 2 * along * (1 - along) * control + along**2 * end
    spine = curve[:-1]
    tip = curve[-1]
    sideways = _to_the_right(np.gradient(spine, axis=0))
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    widths = np.maximum(width * np.linspace(TAIL, 1, STEPS), THINNEST)
    edge = sideways * widths[:, None] / 2
    barb = sideways[-1] * head_width / 2
    neck = spine[-1]
    return np.vstack([spine + edge, neck + barb, tip, neck - barb, (spine - edge)[::-1]])


def _to_the_right(vectors: np.ndarray) -> np.ndarray:
    return vectors[..., ::-1] * [1, -1]


def closed_path(corners: np.ndarray) -> Path:
    return Path(np.vstack([corners, corners[0]]), closed=True)


class Arrow(Patch):
    """An arrow between two places. Its width, in points, matches the legend at any size."""

    def __init__(
        self, ends: np.ndarray, on_page: Transform, width: float, gap: float, colour: str
    ) -> None:
        super().__init__(facecolor=colour, edgecolor="white", linewidth=min(0.4, width / 8))
        self.ends = ends
        self.width = width
        self._gap = gap
        self._on_page = on_page
        self.set(transform=IdentityTransform(), clip_on=False)

    def get_path(self) -> Path:
        figure = self.get_figure()
        pixels_per_point = figure.dpi / 72 if figure else 1
        start, end = self._on_page.transform(self.ends) / pixels_per_point
        return closed_path(outline(start, end, self.width, self._gap) * pixels_per_point)
