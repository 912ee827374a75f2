"""Test the internal balances for spatial dependence, for the reader of the results."""

from typing import Any

import pandas as pd

from geoproj.errors import ModelError
from geoproj.notes import Notes
from geoproj.spatial import Weights, compare, local_moran

NOT_TESTED = "not tested"
# With fewer areas than this, a spatial parameter is a guess.
FEWEST_AREAS = 10


def diagnosis(
    formula: str, data: pd.DataFrame, weights: Weights | None, notes: Notes
) -> tuple[dict[str, Any], pd.DataFrame]:
    """The tests and models of a formula, and the local Moran clusters of `rate`, by code."""
    clusters = pd.DataFrame(
        {"z": float("nan"), "lag": float("nan"), "cluster": NOT_TESTED}, data.index
    )
    if weights is None or weights.n < FEWEST_AREAS or not weights.links:
        return {}, clusters
    try:
        tests = compare(formula, data, weights, ("sar", "sem", "sdm"), missing="drop").to_dict()
        local = local_moran(
            "rate", data, weights, missing="drop", permutations=9999 if weights.n < 20_000 else 999
        )
    except ModelError as error:
        notes.add("not_tested", f"The balances were not tested for spatial dependence. {error}")
        return {}, clusters
    found = local.reindex(data.index)[list(clusters)].fillna({"cluster": NOT_TESTED})
    return {"formula": formula, **tests}, found
