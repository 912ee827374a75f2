"""A test of whether neighbouring origins, or neighbouring destinations, have like residuals."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.mobility.interaction.covariance import GROUPS
from geoproj.mobility.interaction.pairs import BLOCK_CELLS, require_cells
from geoproj.mobility.interaction.poisson import Poisson, divided

# The residuals and the fitted flows of so many pairs times years take 2 GB.
MOST_CELLS = 250_000_000


def residual_dependence(fit: Poisson) -> pd.DataFrame:
    """Test around origins and around destinations."""
    pairs = fit.pairs
    links = np.array(sparse.triu(pairs.touching, 1).nonzero())
    if not links.size:
        raise ModelError(
            Message("No two areas touch, so none has neighbours. Use a map of polygons.")
        )
    # Years are added up, except under pair effects, where their residuals add up to zero.
    periods = pairs.periods if fit.effects == "pair" else 1
    require_cells(periods, pairs.n, MOST_CELLS)
    fitted = np.zeros((periods, pairs.n, pairs.n), np.float32)
    residual = np.zeros_like(fitted)
    for block in pairs.blocks:
        moved = pairs.moved(block)
        expected = fit.fitted(block, moved, fit.terms(block))
        for whole, part in ((fitted, expected), (residual, moved - expected)):
            whole[:, block] = part if periods > 1 else part.sum(axis=0)
    effects = GROUPS[fit.effects]
    tests = {
        "origin": _around_rows(residual, fitted, links, "destination" in effects),
        "destination": _around_rows(
            residual.swapaxes(1, 2), fitted.swapaxes(1, 2), links, "origin" in effects
        ),
    }
    return pd.DataFrame(tests).T.rename_axis("around")


def _around_rows(
    residual: np.ndarray, fitted: np.ndarray, links: np.ndarray, column_effects: bool
) -> dict[str, float]:
    """Compare the Pearson residuals of neighbouring rows in each column."""
    total = excess = variance = squares = 0.0
    width = max(1, BLOCK_CELLS // (len(fitted) * links.shape[1]))
    first, second = links
    for left in range(0, fitted.shape[2], width):
        errors = residual[..., left : left + width].astype(float)
        means = fitted[..., left : left + width].astype(float)
        scale = divided(np.ones(1), np.sqrt(means[:, first] * means[:, second]))
        products = errors[:, first] * errors[:, second] * scale
        total += products.sum()
        pearson_squared = divided(errors**2, means)
        squares += (
            (pearson_squared[:, first] + pearson_squared[:, second]) * (scale > 0)
        ).sum() / 2
        if column_effects:
            # A column's residuals add up to zero, which alone makes them negatively correlated.
            share = divided(means, means.sum(axis=1, keepdims=True))
            spread = errors**2
            both = share[:, first] * share[:, second] * spread.sum(axis=1, keepdims=True)
            each = share[:, first] * spread[:, second] + share[:, second] * spread[:, first]
            products = products - (both - each) * scale
        excess += products.sum()
        variance += (products.sum(axis=0) ** 2).sum()
    if not variance:
        return dict.fromkeys(("correlation", "z", "p_value"), np.nan)
    z = excess / np.sqrt(variance)
    return {"correlation": total / squares, "z": z, "p_value": 2 * ndtr(-abs(z))}
