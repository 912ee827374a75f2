"""Match weights, our own or another library's, to the rows of a table by code."""

import geopandas as gpd
import numpy as np
import pandas as pd

from geoproj.errors import InputError, ModelError, listing
from geoproj.messages import Message
from geoproj.notes import Note
from geoproj.spatial.alignment import codes_of, require_distinct
from geoproj.spatial.weights.core import Missing, Weights, WeightsLike
from geoproj.spatial.weights.foreign import (
    distances_note,
    reading_that_fits,
    shapes_in,
    warn,
)

# With two areas, each one's neighbour is simply the other, and no statistic can vary.
FEWEST_AREAS = 3


def as_weights(weights: WeightsLike, data: pd.DataFrame | None = None) -> Weights:
    """Weights made elsewhere are checked against the `data`, which have a row for each area."""
    found = _converted(weights)
    if data is None or found.origin is None:
        return found
    origin = found.origin
    shapes = shapes_in(data)
    if origin.numbered:
        found = _with_ids_settled(found, codes_of(data).unique(), shapes)
    if shapes is not None and (note := distances_note(found.raw, found.codes, shapes, origin.name)):
        warn(note)
        found = found.with_raw(found.raw, [note])
    return found._but(origin=None)


def _with_ids_settled(weights: Weights, labels: pd.Index, shapes: gpd.GeoSeries | None) -> Weights:
    """libpysal's ids 0, 1, 2... may be the rows' labels, or their positions."""
    if len(labels) != weights.n or labels.equals(weights.order):
        return weights
    if not labels.isin(weights.codes).any():
        return weights
    at_positions = labels[weights.order.get_indexer(weights.codes)]
    readings = {"labels": weights.codes, "positions": at_positions}
    reading = None if shapes is None else reading_that_fits(weights.raw, readings, shapes)
    if reading == "labels":
        return weights
    if reading == "positions":
        message = Message(
            "The map shows that the weights' ids are row positions, and they were read so."
        )
        notes = (*weights.notes, Note("ids_are_positions", message))
        return weights._but(codes=at_positions, order=labels, notes=notes)
    note = Note(
        "ids_ambiguous",
        Message(
            "The weights' ids, 0, 1, 2 and so on, may be the rows' positions or their index "
            "labels, and {doubt}. They were taken for labels. If they are positions, "
            "the result is wrong: call reset_index(drop=True) on the data, or build the weights "
            "with use_index=True.",
            doubt=Message("there is no geometry to settle which")
            if shapes is None
            else Message("the geometry does not settle which"),
        ),
    )
    warn(note)
    return weights.with_raw(weights.raw, [note])


def _converted(weights: WeightsLike) -> Weights:
    if isinstance(weights, Weights):
        return weights
    if hasattr(weights, "sparse") and not isinstance(weights, pd.DataFrame | pd.Series):
        return Weights.from_pysal(weights)
    raise InputError(
        Message(
            "Expected Weights or a libpysal Graph, got {name}. Make them with "
            "build_weights(boundaries).",
            name=type(weights).__name__,
        )
    )


def align(
    data: pd.DataFrame,
    weights: WeightsLike,
    usable: np.ndarray,
    missing: Missing,
    needs_links: bool = True,
) -> tuple[np.ndarray, Weights, list[str]]:
    """Match rows to weights by code.

    Returns the data's row positions in the weights' order, the weights for those rows, and the
    codes dropped. `usable` marks the rows that have every value needed.
    """
    if missing not in ("error", "drop"):
        raise ModelError(
            Message("missing must be 'error' or 'drop', not {missing!r}.", missing=missing)
        )
    codes = codes_of(data)
    require_distinct(codes)
    weights = as_weights(weights, data)
    no_weights = codes.difference(weights.codes)
    no_data = weights.codes.difference(codes)
    kept = weights.codes.intersection(codes[usable])
    if len(no_weights) == len(codes):
        raise ModelError(
            Message(
                "No code of the data ({codes}) is in the weights ({other_codes}). Give both the "
                "same 'code' column, as text.",
                codes=listing(codes[:3]),
                other_codes=listing(weights.codes[:3]),
            )
        )
    if missing == "error" and (len(no_weights) or len(no_data)):
        raise ModelError(
            Message(
                "The codes do not match. Only in the data: {no_weights}. Only in the weights: "
                "{no_data}. Correct them, or leave those areas out with missing='drop' (--missing "
                "drop).",
                no_weights=listing(no_weights) or Message("none"),
                no_data=listing(no_data) or Message("none"),
            )
        )
    if len(kept) < FEWEST_AREAS:
        raise ModelError(
            Message(
                "Too few areas: {count} have data and weights, and {fewest_areas} are needed.",
                count=len(kept),
                fewest_areas=FEWEST_AREAS,
            )
        )
    dropped = codes.union(weights.codes).difference(kept).tolist()
    if len(kept) < weights.n:
        weights = weights.subset(kept)
    if needs_links and not weights.links:
        raise ModelError(
            Message(
                "No area has a neighbour. If the polygons do not share vertices, build the "
                "weights with snap (--snap METRES); for points, use the rule 'knn'."
            )
        )
    return codes.get_indexer(weights.codes), weights, dropped
