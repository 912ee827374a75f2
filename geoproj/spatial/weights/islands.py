"""Give islands and detached groups of areas a neighbour."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.errors import counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.weights.contiguity import mutual
from geoproj.spatial.weights.core import Weights, positions_of
from geoproj.spatial.weights.geometry import has_area, in_metres


def add_links(weights: Weights, links: Iterable[tuple[object, object]]) -> Weights:
    """Join pairs of codes both ways: a bridge, a ferry, a tunnel."""
    table = pd.DataFrame(list(links), columns=["code", "neighbour"])
    pairs = np.array([positions_of(table[column], weights.codes) for column in table])
    return _joined(weights, pairs, "links_added")


def attach_islands(weights: Weights, mended: gpd.GeoSeries) -> Weights:
    """Join each polygon that has no neighbour to the one with the nearest border."""
    usable = has_area(mended)
    islands = np.flatnonzero(usable & (weights.cardinalities.to_numpy() == 0))
    if not len(islands) or usable.sum() < 2:
        return weights
    plane = in_metres(mended)
    pairs = [_nearest_pair(plane, np.arange(weights.n) == island, usable) for island in islands]
    return _joined(weights, np.array(pairs).T, "islands_attached")


def connect_groups(weights: Weights, mended: gpd.GeoSeries) -> Weights:
    """Join detached groups at their nearest borders until all polygons are connected."""
    usable = has_area(mended)
    plane = in_metres(mended)
    while True:
        labels = weights.components.to_numpy()
        groups, sizes = np.unique(labels[usable], return_counts=True)
        if len(groups) < 2:
            return weights
        detached = np.delete(groups, sizes.argmax())
        pairs = [_nearest_pair(plane, usable & (labels == group), usable) for group in detached]
        weights = _joined(weights, np.array(pairs).T, "groups_attached")


def _nearest_pair(plane: np.ndarray, inside: np.ndarray, usable: np.ndarray) -> tuple[int, int]:
    members = np.flatnonzero(inside)
    others = np.flatnonzero(usable & ~inside)
    found, metres = shapely.STRtree(plane[others]).query_nearest(
        plane[members], return_distance=True
    )
    best = np.lexsort((found[1], found[0], np.round(metres, 6)))[0]
    return members[found[0, best]], others[found[1, best]]


def _joined(weights: Weights, pairs: np.ndarray, kind: str) -> Weights:
    if not pairs.size:
        return weights
    undirected = np.sort(pairs, axis=0)
    _, first_mentions = np.unique(undirected, axis=1, return_index=True)
    pairs = pairs[:, np.sort(first_mentions)]
    # Where weights are lengths or flows, a new link gets a typical one.
    typical = np.median(weights.raw.data) if weights.links else 1.0
    added = mutual(pairs, weights.n) * typical
    added = added - added.multiply(weights.raw > 0)
    names = [
        Message("{code} to {neighbour}", code=weights.codes[first], neighbour=weights.codes[second])
        for first, second in pairs.T
    ]
    notes = Notes()
    text = _described(kind, counted(len(names), "link", "links"), listing(names))
    notes.add(kind, text, weights.codes[pairs.T.ravel()])
    return weights.with_raw(weights.raw + added, notes)


def _described(kind: str, count: str, pairs: str) -> str:
    if kind == "links_added":
        return Message("Added {count} given by the user: {pairs}.", count=count, pairs=pairs)
    if kind == "islands_attached":
        return Message(
            "Attached each island to its nearest area, with {count}: {pairs}.",
            count=count,
            pairs=pairs,
        )
    return Message(
        "Joined detached groups at their nearest borders, with {count}: {pairs}.",
        count=count,
        pairs=pairs,
    )
