"""Project from the past with every method, and score each against what followed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages
from geoproj.errors import ModelError
from geoproj.evaluate.future import Future
from geoproj.evaluate.paths.calibration import calibrated
from geoproj.evaluate.paths.limits import total_limits
from geoproj.evaluate.paths.record import Central, Sampling
from geoproj.evaluate.scoring import SIZES, scores, with_errors
from geoproj.methods.engine import project_blocks
from geoproj.methods.protocol import Method, fitted_to
from geoproj.notes import Note, Notes
from geoproj.spatial import moran
from geoproj.territory.record import Territory

__all__ = ["Outcome", "Trial", "run_trial", "scores"]

# Years. Errors by sex and age are those of groups this wide.
CELL_WIDTH = 5
# The notes of a fit that bear on how far its back-test can be trusted.
CAVEATS = ("covariates_as_given",)


@dataclass(frozen=True)
class Trial:
    """One jump-off. Of the `future`, a forecast sees the parents' sums, and only if given them.

    The `methods`, by name, share the `territory`, except those that have their own. Those
    named in `without_intervals` get none, whatever the `level`.
    """

    territory: Territory
    future: Future
    methods: Mapping[str, Method]
    given_parent: bool
    level: float
    own_territories: Mapping[str, Territory] = field(default_factory=dict)
    sampling: Sampling | None = None
    without_intervals: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """A row for each method, unit and later year, and Moran's I of each method's last errors.

    `parents` has the same rows for the parents, unless their future was given.
    """

    errors: pd.DataFrame
    parents: pd.DataFrame
    dependence: list[dict[str, Any]]
    notes: tuple[Note, ...]


def run_trial(trial: Trial) -> Outcome:
    def as_known(territory: Territory) -> Territory:
        return trial.future.given(territory) if trial.given_parent else territory

    shared = as_known(trial.territory)
    notes = Notes()
    of_units = {}
    of_parents = {}
    for name, method in trial.methods.items():
        own = trial.own_territories.get(name)
        territory = shared if own is None else as_known(own)
        its_trial = replace(trial, level=0) if name in trial.without_intervals else trial
        of_units[name], of_parents[name] = _forecasts(method, territory, its_trial, notes)
    errors = with_errors(of_units, shared.jump_off, trial.level)
    parents = with_errors(of_parents, shared.jump_off, trial.level)
    if trial.given_parent:
        parents = parents.iloc[:0]
    return Outcome(errors, parents, dependence_of(errors, shared), tuple(notes))


def cell_bounds(future: Future, territory: Territory) -> np.ndarray:
    """The first age of each group in which errors by sex and age are measured."""
    top = min(future.bounds[-1], territory.register.bounds[-1])
    return future.bounds[(future.bounds % CELL_WIDTH == 0) & (future.bounds <= top)]


def _forecasts(
    method: Method, territory: Territory, trial: Trial, notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One method's forecast of each unit, and of each parent, beside what was observed."""
    future = trial.future
    horizons = future.years[1:] - territory.jump_off
    cells = cell_bounds(future, territory)
    observed = group_ages(future.counts[:, 1:], np.searchsorted(future.bounds, cells))
    fitted = fitted_to(method, territory)
    notes.extend(note for note in fitted._summary().notes if note.kind in CAVEATS)
    forecast = np.zeros(observed.shape)
    limits = np.full((*observed.shape[:2], 2), np.nan)
    names = pd.Index(list(future.parents), name="parent")
    parent_forecast = np.full((len(names), len(horizons)), np.nan)
    parent_limits = np.full((*parent_forecast.shape, 2), np.nan)
    centrals = []
    for block in project_blocks(territory, fitted, vitals=False, by_group=False):
        counts = block.population
        counts = counts.sum("group") if "group" in counts.dims else counts
        by_cell = group_ages(counts.to_numpy()[:, horizons], cells)
        future.add_to_units(forecast, by_cell, block.codes)
        is_parent = names == block.parent
        parent_forecast[is_parent] = by_cell.sum(axis=(0, 2, 3))
        centrals.append(Central.of_block(block))
    if trial.level:
        simulation = calibrated(territory, method, trial.level, trial.sampling)
        found = total_limits(simulation, centrals, future.units, future.codes)
        limits = found.units[:, horizons]
        for name, of_parent in found.parents.items():
            parent_limits[names == name] = of_parent[horizons]
    columns = {
        "size": np.repeat(_size_classes(territory, future), len(horizons)),
        "forecast": forecast.sum(axis=(2, 3)),
        "lower": limits[..., 0],
        "upper": limits[..., 1],
        "observed": observed.sum(axis=(2, 3)),
        "cell_error": np.abs(forecast - observed).sum(axis=(2, 3)),
    }
    if not territory.register.has_ages:
        columns["cell_error"] = np.full(observed.shape[:2], np.nan)
    of_parents = {
        "forecast": parent_forecast,
        "lower": parent_limits[..., 0],
        "upper": parent_limits[..., 1],
        "observed": np.array([future.parents[name][1:].sum(axis=(1, 2)) for name in names]),
    }
    return _long(columns, future.codes, future), _long(of_parents, names, future)


def _long(columns: Mapping[str, np.ndarray], places: pd.Index, future: Future) -> pd.DataFrame:
    """A row for each place and later year."""
    index = pd.MultiIndex.from_product([places, future.years[1:]], names=[places.name, "year"])
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame(flat, index).reset_index()


def _size_classes(territory: Territory, future: Future) -> np.ndarray:
    """Each unit's third, by its population at the jump-off."""
    start = np.zeros(len(future.codes))
    future.add_to_units(start, territory.register.totals[:, -1], territory.codes)
    rank = np.argsort(np.argsort(start, kind="stable"))
    return np.array(SIZES)[rank * len(SIZES) // len(start)]


def dependence_of(errors: pd.DataFrame, territory: Territory) -> list[dict[str, Any]]:
    """Moran's I of each method's errors in the last year."""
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
