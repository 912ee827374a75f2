"""What a path is a function of: a small record of the run, and the central projection."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.constants.paths import FEWEST_PATHS, PathConstants
from geoproj.evaluate.intervals import series_of
from geoproj.methods.record import Block
from geoproj.spatial import Weights

# An area's shocks are tied to so many neighbours at most, so that dense weights stay small.
MOST_NEIGHBOURS = 8


@dataclass(frozen=True)
class Sampling:
    """What the user chooses. With `parent_uncertainty`, a given parent is simulated too."""

    paths: int = FEWEST_PATHS
    seed: int = 0
    parent_uncertainty: bool = False


@dataclass(frozen=True)
class Central:
    """One parent's central projection, from the jump-off on.

    `series` is (area, year, series), with the total and the three broad ages. `ages` is the
    parent's population by year and single age.
    """

    parent: str
    codes: pd.Index
    series: np.ndarray
    ages: np.ndarray

    @classmethod
    def of_block(cls, block: Block) -> "Central":
        by_age = block.by_age()
        return cls(block.parent, block.codes, series_of(by_age), by_age.sum(axis=0))

    @classmethod
    def of_published(
        cls, parent: str, codes: pd.Index, series: np.ndarray, ages: np.ndarray
    ) -> "Central":
        """From the figures as they are stored, so that a loaded result gives the same paths.

        A broad age that the open group hides may be NaN: its people are then counted in the one in
        which that group starts.
        """
        total, young, working, old = np.moveaxis(series, -1, 0)
        young = np.where(np.isnan(young), total, young)
        working = np.where(np.isnan(working), np.maximum(total - young, 0), working)
        known = np.stack([total, young, working, np.nan_to_num(old)], axis=-1)
        return cls(parent, codes, known, ages)


def no_links() -> pd.DataFrame:
    return pd.DataFrame({"code": [], "neighbour": [], "weight": []})


def links_within_parents(weights: Weights | None, parents: pd.Series) -> pd.DataFrame:
    """Each area's strongest neighbours in its own parent, as `code, neighbour, weight`."""
    if weights is None:
        return no_links()
    matrix = weights.matrix.tocoo()
    codes = np.asarray(weights.order)
    links = pd.DataFrame(
        {"code": codes[matrix.row], "neighbour": codes[matrix.col], "weight": matrix.data}
    )
    links = links[links["code"].map(parents) == links["neighbour"].map(parents)]
    links = links.sort_values(["code", "weight", "neighbour"], ascending=[True, False, True])
    links = links.groupby("code").head(MOST_NEIGHBOURS).reset_index(drop=True)
    # Six decimals come back unchanged from every format of table.
    shares = links["weight"] / links.groupby("code")["weight"].transform("sum")
    return links.assign(weight=shares.round(6))


@dataclass(frozen=True)
class Simulation:
    """All that the paths of a run need besides its central projection.

    `volatility` is the spread of the yearly shocks to each parent's migration. A parent that is
    not in it is the same in every path. `scale` multiplies the usual spread of each series at each
    of the `sizes`, and was measured on forecasts from the `origins`.
    """

    level: float
    volatility: dict[str, float]
    paths: int = FEWEST_PATHS
    seed: int = 0
    origins: list[int] = field(default_factory=list)
    sizes: list[float] = field(default_factory=lambda: [0.0])
    scale: list[list[float]] = field(default_factory=lambda: [[1.0], [1.0], [1.0], [1.0]])
    constants: PathConstants = field(default_factory=PathConstants)
    links: pd.DataFrame = field(default_factory=no_links, compare=False, repr=False)

    def scale_at(self, people: np.ndarray) -> np.ndarray:
        """The scale by (area, series), for areas of these sizes."""
        sizes = np.log1p(self.sizes)
        return np.column_stack([np.interp(np.log1p(people), sizes, row) for row in self.scale])

    @cached_property
    def _rows_by_code(self) -> Mapping[Any, np.ndarray]:
        return self.links.groupby("code").indices

    def neighbours_among(self, codes: pd.Index) -> sparse.csr_array:
        """The weights between these areas, in their order."""
        links = self.links.iloc[[row for code in codes for row in self._rows_by_code.get(code, ())]]
        links = links[links["neighbour"].isin(codes)]
        ends = (codes.get_indexer(links["code"]), codes.get_indexer(links["neighbour"]))
        return sparse.csr_array((links["weight"].to_numpy(), ends), shape=(len(codes), len(codes)))

    def to_dict(self) -> dict[str, Any]:
        """The record as the diagnostics hold it. The links are a table of their own."""
        record = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        derived = {"constants": asdict(self.constants), "includes_parent": bool(self.volatility)}
        return record | derived

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], links: pd.DataFrame) -> "Simulation":
        record = {name: stored[name] for name in _PLAIN_FIELDS}
        return cls(**record, constants=PathConstants(**stored["constants"]), links=links)


_PLAIN_FIELDS = [
    each.name for each in fields(Simulation) if each.name not in ("constants", "links")
]
