"""A fitted gravity model, and what can be asked of it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from geoproj.errors import ModelError, listing
from geoproj.messages import Message, joined
from geoproj.messages.figures import table_of_figures
from geoproj.mobility.interaction.dependence import residual_dependence
from geoproj.mobility.interaction.design import Design
from geoproj.mobility.interaction.poisson import Poisson
from geoproj.notes import Note, Notes


@dataclass(frozen=True, repr=False)
class Gravity:
    """A fitted gravity model.

    Attributes
    ----------
    coefficients : DataFrame
        The `estimate` and `standard_error` of each term: with no formula, of `log_distance` and
        `contiguity`.
    flows : DataFrame
        Each pair's `flow`, `distance_km`, `contiguous`, `fitted`, `residual` and `pearson`
        residual, by `year` if years are kept apart. Beyond nine million rows, only pairs with moves
        are listed. Draw them with `plot_flows(boundaries, model.flows, "residual")`.
    deviance : float
        The Poisson deviance.
    deviance_explained : float
        The share of the deviance that the effects, or a constant, leave and the model explains.
    common_part : float
        The share of moves that the model puts in the right pair, from 0 to 1:
        `2 sum(min(flow, fitted)) / (sum(flow) + sum(fitted))` (Lenormand and others 2012).
    absorbed : tuple of str
        The terms that are not estimated, because the effects or earlier terms determine them.
    notes : tuple of Note
        What was left out or assumed.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(6).boundaries
    >>> pairs = [(start, end) for start in areas["code"] for end in areas["code"]]
    >>> flows = pd.DataFrame(pairs, columns=["origin", "destination"])
    >>> model = geoproj.mobility.gravity(flows.assign(flow=range(36)), areas)
    >>> list(model.coefficients.index)
    ['log_distance', 'contiguity']
    """

    coefficients: pd.DataFrame
    flows: pd.DataFrame
    deviance: float
    deviance_explained: float
    common_part: float = np.nan
    absorbed: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    _fit: Poisson | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        has_effects = self._fit is None or self._fit.effects != "none"
        baseline = Message("the areas' own effects") if has_effects else Message("a constant")
        lines = [
            table_of_figures(self.coefficients, ".4f"),
            Message(
                "Deviance explained beyond {baseline}: {deviance_explained:.1%}",
                baseline=baseline,
                deviance_explained=self.deviance_explained,
            ),
            Message("Common part of flows: {common_part:.1%}", common_part=self.common_part),
        ]
        return joined("\n", lines + [note.message for note in self.notes])

    def predict(
        self, data: pd.DataFrame | None = None, *, flows: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Give the flows that the model expects if some columns change and its effects do not.

        The totals of origins and destinations are free to change.

        Parameters
        ----------
        data : DataFrame, optional
            The areas' columns, as in the fit but with other values.
        flows : DataFrame, optional
            The table of flows, with other values in the columns that the formula reads.

        Returns
        -------
        DataFrame
            The pairs of `flows`, with `flow`, `fitted`, `predicted` and the `change` between those.
        """
        fit = self._fitted()
        old = fit.design
        assert old is not None
        if (data is not None and not old.of_areas) or (flows is not None and not old.own):
            raise ModelError(
                Message(
                    "The formula reads no column of that table, so nothing would change. Fit a "
                    "formula that names the column."
                )
            )
        flows = old.flows if flows is None else flows
        data = old.data if data is None else data
        new = Design(fit.pairs, old.formula, flows, data, old.constant, like=old)
        tables = []
        for block in fit.pairs.blocks:
            terms = old.block(block)
            difference = new.block(block) - terms
            new.forget()
            changed = difference.any(axis=(1, 2, 3))
            if unknown := np.array(old.names)[changed & ~fit.estimated].tolist():
                raise ModelError(
                    Message(
                        "The model has no estimate for {unknown}, so it cannot say what a change "
                        "would do. Fit it with other effects, or with several years.",
                        unknown=listing(unknown),
                    )
                )
            fitted = fit.fitted(block, fit.pairs.moved(block), terms)
            old.forget()
            predicted = fitted * np.exp(np.tensordot(fit.coefficients, difference, 1))
            columns = {"fitted": fitted, "predicted": predicted, "change": predicted - fitted}
            tables.append(fit.pairs.listed(block, Notes(), columns))
        return pd.concat(tables, ignore_index=True)

    def residual_dependence(self) -> pd.DataFrame:
        """Test whether neighbouring origins, and neighbouring destinations, have like residuals.

        Around origins, the Pearson residual from i to j is multiplied by that from each neighbour
        of i to j (LeSage and Pace 2008). The sum, less the part that the effects themselves cause,
        is divided by the root of the products' sum of squares, which allows for unequal variances
        (Born and Breitung 2011). The test is approximate, and wants some dozens of areas.

        Returns
        -------
        DataFrame
            The `correlation`, `z` and two-sided `p_value`, around `origin` and `destination`.
        """
        return residual_dependence(self._fitted())

    def _fitted(self) -> Poisson:
        if self._fit is None:
            raise ModelError(Message("This result holds no fit. Make it with mobility.gravity."))
        return self._fit
