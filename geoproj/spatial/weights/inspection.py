"""Find the faults of a map that change who neighbours whom."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.errors import counted, listing
from geoproj.messages import Message
from geoproj.notes import Note, Notes
from geoproj.spatial.alignment import as_codes
from geoproj.spatial.weights.contiguity import pairs_within, shared_vertices
from geoproj.spatial.weights.geometry import has_area, in_metres, mend, shapes_by_code


def inspect_map(
    boundaries: gpd.GeoDataFrame, codes: Iterable[object] | None = None, *, gap: float = 10.0
) -> list[Note]:
    """Find the faults of a map that change who neighbours whom.

    It finds gaps, borders with no shared vertex, overlaps, invalid and empty shapes, areas in
    several rows and a missing coordinate system. The map is not changed.

    Parameters
    ----------
    boundaries : GeoDataFrame
        The map. Its areas are named by the `code` column or else by the index.
    codes : iterable, optional
        The areas that have data. Polygons that have none are then listed too.
    gap : float
        The widest gap to report, in metres.

    Returns
    -------
    list of Note
        A note for each kind of fault, with the areas concerned.

    Examples
    --------
    >>> squares = [shapely.box(0, 0, 100, 100), shapely.box(101, 0, 200, 100)]
    >>> areas = gpd.GeoDataFrame({"code": ["a", "b"]}, geometry=squares, crs=25830)
    >>> [note.kind for note in inspect_map(areas)]
    ['gaps']
    """
    notes = Notes()
    original = shapes_by_code(boundaries, notes)
    mended = mend(original, notes)
    usable = has_area(mended)
    _note_areas(notes, "no_polygon", Message("with no usable polygon"), mended.index[~usable])
    if codes is not None:
        idle = mended.index.difference(as_codes(pd.Index(list(codes))))
        _note_areas(notes, "no_data", Message("on the map with no data"), idle)
    pairs = pairs_within(mended, gap)
    if not pairs.size:
        return list(notes)
    linked = shared_vertices(original, usable, rook=False)[pairs[0], pairs[1]] > 0
    first, second = mended.to_numpy()[pairs]
    overlap = shapely.relate_pattern(first, second, "2********")
    meet = shapely.intersects(first, second)
    names = mended.index.to_numpy()[pairs]
    snap = Message("Snapping (--snap METRES) makes them neighbours.")
    faults = [
        (
            "overlaps",
            overlap & linked,
            Message("overlap"),
            Message("They are neighbours all the same."),
        ),
        ("overlaps_unlinked", overlap & ~linked, Message("overlap but share no vertex"), snap),
        ("no_shared_vertex", meet & ~overlap & ~linked, Message("touch but share no vertex"), snap),
    ]
    if (apart := ~meet & ~linked).any():
        widest = shapely.distance(*in_metres(mended)[pairs[:, apart]]).max()
        faults.append(
            (
                "gaps",
                apart,
                Message("are parted by a gap of up to {widest:.2g} m", widest=widest),
                snap,
            )
        )
    for kind, found, fault, cure in faults:
        if found.any():
            shown = listing((Message("{a} and {b}", a=a, b=b) for a, b in names[:, found].T), 5)
            text = Message(
                "In {pairs}, the polygons {fault}: {shown}. {cure}",
                pairs=counted(found.sum(), "pair", "pairs"),
                fault=fault,
                shown=shown,
                cure=cure,
            )
            notes.add(kind, text, np.ravel(names[:, found].T))
    return list(notes)


def _note_areas(notes: Notes, kind: str, fault: str, codes: pd.Index) -> None:
    if len(codes):
        areas = counted(len(codes), "area", "areas")
        notes.add(kind, areas + " " + fault + ": " + listing(codes) + ".", codes)
