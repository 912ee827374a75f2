"""The errors of forecasts, and their scores. All are percentages of what was observed."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio

SIZES = ("small", "medium", "large")
# People. A count this near a bound is inside it, whatever the rounding of sums has done.
SLACK = 1e-6


def interval_score(
    lower: np.ndarray, upper: np.ndarray, observed: np.ndarray, level: float
) -> np.ndarray:
    """An interval's width, plus 2 / (1 - level) times the distance by which it misses.

    It is equation 43 of Gneiting and Raftery (2007). Lower is better.

    >>> interval_score(np.array([90, 90]), np.array([110, 110]), np.array([100, 115]), 0.5)
    array([20., 40.])
    """
    miss = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / (1 - level) * miss


def with_errors(forecasts: Mapping[str, pd.DataFrame], jump_off: int, level: float) -> pd.DataFrame:
    """Stack the methods' tables, which start with the place and the year, and add their errors."""
    table = pd.concat(forecasts, names=["method"]).reset_index("method").reset_index(drop=True)
    table.insert(1, "jump_off", jump_off)
    table.insert(4, "horizon", table["year"] - jump_off)
    observed = table["observed"].to_numpy()
    miss = table["forecast"].to_numpy() - observed
    score = interval_score(table["lower"].to_numpy(), table["upper"].to_numpy(), observed, level)
    table["error"] = 100 * ratio(miss, observed, np.nan)
    table["interval_score"] = 100 * ratio(score, observed, np.nan)
    return table


def scores(errors: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """Percentages by method: absolute errors, bias, cells' error, coverage and interval score.

    The parents' errors have no size and no cells.
    """
    rows = errors[errors["error"].notna()]
    observed = rows["observed"]
    inside = (rows["lower"] <= observed + SLACK) & (observed - SLACK <= rows["upper"])
    rows = rows.assign(
        method=pd.Categorical(rows["method"], rows["method"].unique()),
        absolute=rows["error"].abs(),
        covered=(100.0 * inside).where(rows["lower"].notna()),
    )
    if "size" in rows:
        rows["size"] = pd.Categorical(rows["size"], SIZES)
    grouped = rows.groupby(["method", *by], observed=True)
    table = grouped.agg(
        forecasts=("error", "size"),
        median_error=("absolute", "median"),
        mean_error=("absolute", "mean"),
        bias=("error", "mean"),
    )
    if "cell_error" in rows:
        misplaced = (
            grouped["cell_error"].sum().where(grouped["cell_error"].count() == grouped.size())
        )
        table["cell_error"] = misplaced * (100 / grouped["observed"].sum())
    table["coverage"] = grouped["covered"].mean()
    table["interval_score"] = grouped["interval_score"].mean()
    table = table.reset_index()
    return table.astype({name: str for name in ("method", "size") if name in table})
