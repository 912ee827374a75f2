"""Spatial Markov chains, estimated by giddy."""

from dataclasses import dataclass, field
from html import escape

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.extras import from_extra
from geoproj.messages import Message
from geoproj.spatial.explore.periods import history_of
from geoproj.spatial.weights.core import Missing, WeightsLike


@dataclass(frozen=True, eq=False, repr=False)
class SpatialMarkov:
    """Moves between classes, given the class of the neighbours. Class 1 is the lowest.

    Attributes
    ----------
    counts : ndarray
        The moves, by the neighbours' class, the class at the start and the class at the end.
    tests : DataFrame
        The likelihood ratio and Pearson tests that the neighbours make no difference
        (Bickenbach and Bode 2003), with `statistic`, `df` and `p`.
    notes : tuple of str
        Which areas were left out, and how the weights were understood.
    pysal : giddy.markov.Spatial_Markov
        giddy's own result, with its class limits, steady states and passage times.
    """

    counts: np.ndarray
    tests: pd.DataFrame
    notes: tuple[str, ...]
    pysal: object = field(compare=False)

    def to_frame(self) -> pd.DataFrame:
        """List the transitions.

        Returns
        -------
        DataFrame
            The classes `neighbours`, `start` and `end`, with the `count` and its `probability`
            given the first two. That is missing where no area was in such a place.
        """
        classes = [range(1, size + 1) for size in self.counts.shape]
        cells = pd.MultiIndex.from_product(classes, names=["neighbours", "start", "end"])
        table = pd.DataFrame({"count": self.counts.ravel()}, index=cells).reset_index()
        starts = table.groupby(["neighbours", "start"])["count"].transform("sum")
        return table.assign(probability=table["count"] / starts)

    def to_dict(self) -> dict[str, object]:
        """Give the figures as plain values, ready for JSON.

        Returns
        -------
        dict
            The `counts`, `tests` and `notes`.
        """
        tests = self.tests.to_dict("index")
        return {"counts": self.counts.tolist(), "tests": tests, "notes": list(self.notes)}

    def __repr__(self) -> str:
        return f"<SpatialMarkov: {self.counts.shape[1]} classes, {self.counts.sum():,} moves>"

    def _repr_html_(self) -> str:
        chances = self.to_frame().set_index(["neighbours", "start", "end"])["probability"]
        tables = [chances.unstack(), self.tests]
        parts = [table.to_html(float_format="{:.3g}".format, na_rep="") for table in tables]
        return "".join(parts + [f"<p>{escape(note)}</p>" for note in self.notes])


def spatial_markov(
    column: str,
    data: pd.DataFrame,
    weights: WeightsLike,
    *,
    time: str = "year",
    classes: int = 4,
    pooled: bool = True,
    missing: Missing = "error",
) -> SpatialMarkov:
    """Estimate how an area's chance of changing class depends on its neighbours (Rey 2001).

    The values, and the neighbours' means, are each cut at their quantiles. Islands are left out.
    It needs the extra `pysal`.

    Parameters
    ----------
    column : str
        The column of `data` to follow.
    data : DataFrame
        A row for each area and period, with the area in `code` or else in the index.
    weights : Weights, or a libpysal Graph or W
        The neighbours of each area. They meet the rows by code.
    time : str
        The column that names the period.
    classes : int
        The number of classes.
    pooled : bool
        Whether all periods share their quantiles. With False, each has its own, so that a trend
        common to all areas moves none of them.
    missing : {"error", "drop"}
        Whether an area that lacks a value, a row or weights is refused or left out. The remaining
        weights are standardised again.

    Returns
    -------
    SpatialMarkov
        The transitions, and the tests of whether neighbours matter.

    Examples
    --------
    >>> from geoproj import spatial
    >>> line = spatial.Weights.from_neighbours({"a": "b", "b": "ac", "c": "bd", "d": "c"})
    >>> data = pd.DataFrame({"code": list("abcdabcd"), "year": [2020] * 4 + [2021] * 4})
    >>> data["y"] = [1, 2, 5, 6, 1, 7, 3, 8]
    >>> spatial.spatial_markov("y", data, line, classes=2)  # doctest: +SKIP
    <SpatialMarkov: 2 classes, 4 moves>
    """
    if classes < 2:
        raise ModelError(
            Message("A Markov chain needs at least 2 classes, not {classes}.", classes=classes)
        )
    history = history_of(column, data, weights, time, missing)
    history.require_steps()
    # giddy would give an island neighbours whose mean is zero.
    linked = history.weights.subset(history.weights.codes)
    while linked.islands:
        linked = linked.subset(linked.codes.difference(linked.islands))
    kept = history.weights.codes.isin(linked.codes)
    notes = list(history.notes)
    if not kept.all():
        notes.append(
            Message("Islands are left out: {codes}.", codes=listing(history.weights.codes[~kept]))
        )
    values = history.values[kept]
    for cut in (values, linked.matrix @ values):
        limits = np.quantile(cut, np.linspace(0, 1, classes + 1)[1:], axis=None if pooled else 0)
        if len(cut) < classes or (np.diff(limits, axis=0) == 0).any():
            raise ModelError(
                Message(
                    "'{column}' has too few distinct values for {classes} classes. Ask for fewer.",
                    column=column,
                    classes=classes,
                )
            )
    markov = from_extra("giddy.markov", "pysal", Message("A spatial Markov chain"))
    chain = markov.Spatial_Markov(
        values, linked.to_graph().to_W(), k=classes, m=classes, fixed=pooled
    )
    rows = {
        "likelihood ratio": (chain.LR, chain.dof_hom, chain.LR_p_value),
        "Pearson": (chain.Q, chain.dof_hom, chain.Q_p_value),
    }
    tests = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "df", "p"])
    return SpatialMarkov(chain.T.astype(int), tests, tuple(notes), chain)
