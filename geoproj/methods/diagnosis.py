"""What the spatial methods share: their weights, and the tests that a reader of results gets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoproj.errors import InputError, ModelError, counted, listing
from geoproj.messages import Message
from geoproj.methods.history.tables import balances_of
from geoproj.methods.protocol import Examination
from geoproj.notes import Note, Notes
from geoproj.spatial import Weights, compare, local_moran
from geoproj.spatial.weights.matching import as_weights
from geoproj.territory.record import Territory

NOT_TESTED = "not tested"
# With fewer areas than this, a spatial parameter is a guess.
FEWEST_AREAS = 10
# The share of the areas that a user's weights must hold, or they are of another map.
LEAST_SHARE_HELD = 0.8


def chosen_weights(own: Weights | None, territory: Territory, notes: Notes) -> Weights | None:
    """The user's weights on the territory's areas, or else those built from its map."""
    if own is None:
        return territory.weights
    weights = as_weights(own)
    codes = territory.codes
    absent = codes.difference(weights.codes)
    if len(absent) > (1 - LEAST_SHARE_HELD) * len(codes):
        raise InputError(
            Message(
                "The method's weights lack {areas} of {count:,}: {absent}. Theirs look like "
                "{codes}. Build them from a map with the table's codes.",
                areas=counted(len(absent), "area", "areas"),
                count=len(codes),
                absent=listing(absent, 4),
                codes=listing(weights.codes[:3]),
            )
        )
    held = weights.subset(codes.difference(absent))
    if not len(absent):
        return Weights(held.codes, held.raw)
    notes.add(
        "not_on_map",
        Message(
            "Not in the method's weights, and so projected without neighbours: {areas}, {absent}.",
            areas=counted(len(absent), "area", "areas"),
            absent=listing(absent, 15),
        ),
        absent,
    )
    return Weights.from_links(held.unstandardised().to_frame(), codes)


def summarised(
    weights: Weights | None, diagnostics: dict[str, Any], notes: Sequence[Note]
) -> Examination:
    of_weights = {} if weights is None else {"weights": weights.summary()}
    return Examination({}, of_weights | diagnostics, notes)


def examined(
    territory: Territory,
    formula: str,
    data: pd.DataFrame,
    model_by_area: pd.DataFrame,
    weights: Weights | None,
) -> Examination:
    """The tests and models of a formula, and the local Moran clusters of the data's `rate`."""
    notes = Notes()
    tests: dict[str, Any] = {}
    residuals = {}
    clusters = pd.DataFrame({"z": np.nan, "lag": np.nan, "cluster": NOT_TESTED}, data.index)
    if weights is not None and weights.n >= FEWEST_AREAS and weights.links:
        try:
            comparison = compare(formula, data, weights, ("sar", "sem", "sdm"), missing="drop")
            local = local_moran("rate", data, weights, missing="drop", permutations=None)
            tests = {"formula": formula, **comparison.to_dict()}
            residuals = {name: model.residuals for name, model in comparison.models.items()}
            clusters = local.reindex(data.index)[list(clusters)].fillna({"cluster": NOT_TESTED})
        except ModelError as error:
            notes.add(
                "not_tested",
                Message(
                    "The balances were not tested for spatial dependence. {error}", error=error
                ),
            )
    tables = {
        "balances": balances_of(territory),
        "spatial": model_by_area.join(clusters).reset_index(),
    }
    if residuals:
        tables["model_residuals"] = pd.DataFrame(residuals, data.index).reset_index()
    if weights is not None:
        tables["neighbours"] = weights.to_frame()
    return Examination(tables, tests, tuple(notes))
