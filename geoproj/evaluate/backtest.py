"""Project from the past with every method, and score each against what followed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages, ratio
from geoproj.errors import ModelError
from geoproj.evaluate.future import Future
from geoproj.evaluate.intervals import calibrated, series_of
from geoproj.methods.engine import project_blocks
from geoproj.methods.protocol import Method, fitted_to
from geoproj.notes import Note, Notes
from geoproj.spatial import moran
from geoproj.territory.record import Territory

SIZES = ("small", "medium", "large")
# Years. Errors by sex and age are those of groups this wide.
CELL_WIDTH = 5
# The notes of a fit that bear on how far its back-test can be trusted.
CAVEATS = ("covariates_as_given",)


@dataclass(frozen=True)
class Trial:
    """One jump-off. Of the `future`, a forecast sees the parents' sums, and only if given them.

    The `methods`, by name, share the `territory`, except those that have their own.
    """

    territory: Territory
    future: Future
    methods: Mapping[str, Method]
    given_parent: bool
    level: float
    own_territories: Mapping[str, Territory] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """A row for each method, unit and later year, and Moran's I of each method's last errors."""

    errors: pd.DataFrame
    dependence: list[dict[str, Any]]
    notes: tuple[Note, ...]


def run_trial(trial: Trial) -> Outcome:
    def as_known(territory: Territory) -> Territory:
        return trial.future.given(territory) if trial.given_parent else territory

    shared = as_known(trial.territory)
    notes = Notes()
    tables = []
    for name, method in trial.methods.items():
        own = trial.own_territories.get(name)
        table = _forecasts(method, shared if own is None else as_known(own), trial, notes)
        table.insert(0, "method", name)
        tables.append(table)
    errors = pd.concat(tables, ignore_index=True)
    errors.insert(1, "jump_off", shared.jump_off)
    errors.insert(4, "horizon", errors["year"] - shared.jump_off)
    miss = (errors["forecast"] - errors["observed"]).to_numpy()
    errors["error"] = 100 * ratio(miss, errors["observed"].to_numpy(), np.nan)
    return Outcome(errors, _dependence(errors, shared), tuple(notes))


def _forecasts(method: Method, territory: Territory, trial: Trial, notes: Notes) -> pd.DataFrame:
    """One method's forecast of each unit in each later year, beside what was observed."""
    future = trial.future
    horizons = future.years[1:] - territory.jump_off
    top = min(future.bounds[-1], territory.register.bounds[-1])
    cells = future.bounds[(future.bounds % CELL_WIDTH == 0) & (future.bounds <= top)]
    observed = group_ages(future.counts[:, 1:], np.searchsorted(future.bounds, cells))
    fitted = fitted_to(method, territory)
    notes.extend(note for note in fitted._summary().notes if note.kind in CAVEATS)
    intervals = calibrated(territory, method, trial.level) if trial.level else None
    forecast = np.zeros(observed.shape)
    limits = np.full((*observed.shape[:2], 2), 0.0 if intervals else np.nan)
    for block in project_blocks(territory, fitted):
        counts = block.population
        counts = counts.sum("group") if "group" in counts.dims else counts
        by_cell = group_ages(counts.to_numpy()[:, horizons], cells)
        future.add_to_units(forecast, by_cell, block.codes)
        if intervals is not None:
            both = np.stack(intervals.bounds(series_of(block.by_age()), block.parent), axis=-1)
            future.add_to_units(limits, both[:, horizons, 0], block.codes)
    columns = {
        "size": np.repeat(_size_classes(territory, future), len(horizons)),
        "forecast": forecast.sum(axis=(2, 3)),
        "lower": limits[..., 0],
        "upper": limits[..., 1],
        "observed": observed.sum(axis=(2, 3)),
        "cell_error": np.abs(forecast - observed).sum(axis=(2, 3)),
    }
    index = pd.MultiIndex.from_product([future.codes, future.years[1:]], names=["code", "year"])
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index).reset_index()


def _size_classes(territory: Territory, future: Future) -> np.ndarray:
    """Each unit's third, by its population at the jump-off."""
    start = np.zeros(len(future.codes))
    future.add_to_units(start, territory.register.totals[:, -1], territory.codes)
    rank = np.argsort(np.argsort(start, kind="stable"))
    return np.array(SIZES)[rank * len(SIZES) // len(start)]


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
