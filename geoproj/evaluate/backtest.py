"""Project from the past with every method, and score each against what followed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages, ratio
from geoproj.errors import ModelError
from geoproj.evaluate.future import Future
from geoproj.evaluate.intervals import calibrated, series_of
from geoproj.methods.engine import METHODS, estimate_all, project_municipal
from geoproj.methods.record import Block
from geoproj.methods.settings import Settings
from geoproj.notes import Notes
from geoproj.spatial import moran
from geoproj.territory.record import Territory

NO_SPATIAL_TERM = "no-spatial-term"
COMPARED = (METHODS[0], NO_SPATIAL_TERM, *METHODS[1:])
SIZES = ("small", "medium", "large")


@dataclass(frozen=True)
class Trial:
    """One jump-off. Of the `future`, a forecast sees the parents' sums, and only if given them.

    `others` are forecasts already made, to be scored beside the `methods`.
    """

    territory: Territory
    future: Future
    settings: Settings
    given_parent: bool
    level: float
    methods: Sequence[str] = COMPARED
    others: Mapping[str, Sequence[Block]] = field(default_factory=dict)


def run_trial(trial: Trial) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """A row for each method, unit and later year, and Moran's I of each method's last errors."""
    future, known = trial.future, trial.territory.as_of(trial.territory.jump_off)
    territory = future.given(known) if trial.given_parent else known
    settings = replace(trial.settings, to=int(future.years[-1]), plans=(), events=False)
    estimates, tables = estimate_all(territory, settings), []
    horizons = future.years[1:] - territory.jump_off
    top = min(future.bounds[-1], territory.register.bounds[-1])
    cells = future.bounds[(future.bounds % 5 == 0) & (future.bounds <= top)]
    observed = group_ages(future.counts[:, 1:], np.searchsorted(future.bounds, cells))
    start = np.zeros(len(future.codes))
    future.add_to_units(start, territory.register.totals[:, -1], territory.register.codes)
    size = np.array(SIZES)[np.argsort(np.argsort(start, kind="stable")) * 3 // len(start)]
    index = pd.MultiIndex.from_product([future.codes, future.years[1:]], names=["code", "year"])
    for method in (*trial.others, *trial.methods):
        chosen = (
            replace(settings, method="spatial", dependence=0.0)
            if method == NO_SPATIAL_TERM
            else replace(settings, method=method)
        )
        intervals = (
            calibrated(territory, chosen, trial.level)
            if trial.level and method in trial.methods
            else None
        )
        forecast, limits = np.zeros(observed.shape), np.zeros((*observed.shape[:2], 2))
        for block in (
            trial.others.get(method)
            or project_municipal(territory, chosen, Notes(), estimates=estimates).blocks
        ):
            counts = (
                block.population.sum("group")
                if "group" in block.population.dims
                else block.population
            )
            future.add_to_units(
                forecast, group_ages(counts.to_numpy()[:, horizons], cells), block.codes
            )
            if intervals is not None:
                both = np.stack(intervals.bounds(series_of(block.by_age()), block.parent), axis=-1)
                future.add_to_units(limits, both[:, horizons, 0], block.codes)
        columns = {
            "size": np.repeat(size, len(horizons)),
            "forecast": forecast.sum(axis=(2, 3)),
            "lower": limits[..., 0] if intervals else np.full(limits.shape[:2], np.nan),
            "upper": limits[..., 1] if intervals else np.full(limits.shape[:2], np.nan),
            "observed": observed.sum(axis=(2, 3)),
            "cell_error": np.abs(forecast - observed).sum(axis=(2, 3)),
        }
        table = pd.DataFrame(
            {name: values.ravel() for name, values in columns.items()}, index
        ).reset_index()
        table.insert(0, "method", method)
        tables.append(table)
    errors = pd.concat(tables, ignore_index=True)
    errors.insert(1, "jump_off", territory.jump_off)
    errors.insert(4, "horizon", errors["year"] - territory.jump_off)
    errors["error"] = 100 * ratio(
        (errors["forecast"] - errors["observed"]).to_numpy(), errors["observed"].to_numpy(), np.nan
    )
    return errors, _dependence(errors, territory)


def _dependence(errors: pd.DataFrame, territory: Territory) -> list[dict[str, Any]]:
    if territory.weights is None:
        return []
    found = []
    for method, rows in errors[errors["year"] == errors["year"].max()].groupby(
        "method", sort=False
    ):
        data = rows.set_index("code")[["error"]].reindex(territory.register.codes)
        try:
            test = moran("error", data, territory.weights, missing="drop", permutations=0)
        except ModelError:
            continue  # too few areas, or no error at all
        horizon = int(rows["horizon"].iloc[0])
        found.append(
            {
                "method": method,
                "jump_off": territory.jump_off,
                "horizon": horizon,
                "I": test.statistic,
                "p": test.p,
            }
        )
    return found


def scores(errors: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """Percentages by method: median and mean absolute error, bias, cells' error and coverage."""
    rows = errors[errors["error"].notna()]
    inside = (rows["lower"] <= rows["observed"] + 1e-6) & (rows["observed"] - 1e-6 <= rows["upper"])
    rows = rows.assign(
        method=pd.Categorical(rows["method"], rows["method"].unique()),
        size=pd.Categorical(rows["size"], SIZES),
        absolute=rows["error"].abs(),
        covered=(100.0 * inside).where(rows["lower"].notna()),
    )
    grouped = rows.groupby(["method", *by], observed=True)
    table = grouped.agg(
        forecasts=("error", "size"),
        median_error=("absolute", "median"),
        mean_error=("absolute", "mean"),
        bias=("error", "mean"),
        cell_error=("cell_error", "sum"),
        coverage=("covered", "mean"),
    )
    table["cell_error"] *= 100 / grouped["observed"].sum()
    table = table.reset_index()
    return table.astype({name: str for name in ("method", "size") if name in table})
