"""Score an office's earlier projection beside the methods, on what both of them cover."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages, ratio
from geoproj.errors import InputError, counted, listing
from geoproj.evaluate.backtest import Outcome, Trial, cell_bounds, dependence_of
from geoproj.evaluate.scoring import with_errors
from geoproj.messages import Message
from geoproj.notes import Notes

OFFICIAL = "official"


@dataclass(frozen=True)
class Official:
    """An office's projection from one jump-off.

    `rows` has `code`, `year`, `population`, and perhaps `sex` and `age`. `totals` is codes by
    years, and NaN where a figure is missing.
    """

    source: str
    rows: pd.DataFrame
    totals: pd.DataFrame


def beside(official: Official, trial: Trial, outcome: Outcome) -> Outcome:
    """Add the office's errors, and keep only the areas and years that it projected."""
    territory = trial.territory
    future = trial.future
    notes = Notes(outcome.notes)
    by_area = official.totals.reindex(index=territory.codes, columns=future.years[1:])
    _note_missing(official, by_area, territory.jump_off, notes)
    parents = territory.areas["parent"]
    by_parent = _complete_sums(by_area, parents).rename_axis("parent")
    cells = _cells(official, trial, notes)
    if trial.given_parent:
        by_area, cells = _given_the_parents(by_area, cells, trial)
        _note_scaling(official, by_parent, notes)
    by_unit = _complete_sums(by_area, future.units).reindex(future.codes)
    figures = {"forecast": by_unit, "cell_error": by_unit * np.nan}
    if cells is not None:
        figures["cell_error"] = pd.DataFrame(
            _cell_errors(cells, trial), by_unit.index, by_unit.columns
        )
    errors = _with_office(outcome.errors, "code", figures, trial)
    if errors["error"].isna().all():
        cure = Message("Give all of a parent's areas, or drop --given-parent.")
        raise InputError(
            Message(
                "{source}: from {jump_off}, it has no area and year that can be scored. {cure}",
                source=official.source,
                jump_off=territory.jump_off,
                cure=cure if trial.given_parent else Message("Check its codes and its years."),
            )
        )
    of_parents = _with_office(outcome.parents, "parent", {"forecast": by_parent}, trial)
    return Outcome(errors, of_parents, dependence_of(errors, territory), tuple(notes))


def _complete_sums(by_area: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """A sum that lacks one of its areas is missing."""
    return by_area.groupby(groups).sum().mask(by_area.isna().groupby(groups).any())


def _with_office(
    ours: pd.DataFrame, place: str, figures: dict[str, pd.DataFrame], trial: Trial
) -> pd.DataFrame:
    """`figures` are the office's columns, each as places by years."""
    if ours.empty:
        return ours
    keys = [place, "year"]
    theirs = ours.drop_duplicates(keys).filter([*keys, "size", "observed"])
    for name, wide in figures.items():
        long = wide.rename_axis(index=place, columns="year").stack().rename(name)
        theirs = theirs.join(long, on=keys)
    theirs = theirs.dropna(subset="forecast").assign(lower=np.nan, upper=np.nan)
    theirs = with_errors({OFFICIAL: theirs}, trial.territory.jump_off, trial.level)
    return pd.concat([ours.merge(theirs[keys], on=keys), theirs], ignore_index=True)


def _cells(official: Official, trial: Trial, notes: Notes) -> np.ndarray | None:
    """The projection as (area, later year, sex, age group), if it has the detail that is scored."""
    rows = official.rows
    if "age" not in rows:
        return None
    territory = trial.territory
    bounds = cell_bounds(trial.future, territory)
    sexes = territory.register.sexes
    if len(sexes) == 1:
        rows = rows.assign(sex=sexes[0])
    has_ages = rows.groupby("year")["age"].agg(lambda ages: set(bounds) <= set(ages)).all()
    if "sex" not in rows or not has_ages:
        notes.add(
            "official_cells",
            Message(
                "{source}: it has less detail by sex and age than the counts, so only its totals "
                "are scored.",
                source=official.source,
            ),
        )
        return None
    rows = rows.assign(age=bounds[np.searchsorted(bounds, rows["age"], side="right") - 1])
    sums = rows.groupby(["code", "year", "sex", "age"], observed=True)["population"].sum()
    axes = [territory.codes, trial.future.years[1:], sexes, bounds]
    cells = sums.reindex(pd.MultiIndex.from_product(axes)).to_numpy(dtype=float)
    return cells.reshape([len(axis) for axis in axes])


def _in_cells(counts: np.ndarray, trial: Trial) -> np.ndarray:
    bounds = cell_bounds(trial.future, trial.territory)
    return group_ages(counts, np.searchsorted(trial.future.bounds, bounds))


def _cell_errors(cells: np.ndarray, trial: Trial) -> np.ndarray:
    observed = _in_cells(trial.future.counts[:, 1:], trial)
    forecast = np.zeros(observed.shape)
    trial.future.add_to_units(forecast, cells, trial.territory.codes)
    return np.abs(forecast - observed).sum(axis=(2, 3))


def _given_the_parents(
    by_area: pd.DataFrame, cells: np.ndarray | None, trial: Trial
) -> tuple[pd.DataFrame, np.ndarray | None]:
    """Scale to each parent's observed future. A parent that lacks an area cannot be, and is NaN."""
    totals = by_area.to_numpy(dtype=float, copy=True)
    cells = None if cells is None else cells.copy()
    for name, rows in trial.territory.families():
        observed = _in_cells(trial.future.parents[name][1:], trial)
        projected = totals[rows].sum(axis=0)
        if cells is None:
            totals[rows] *= ratio(observed.sum(axis=(1, 2)), projected, np.nan)
        else:
            cells[rows] *= ratio(observed, cells[rows].sum(axis=0), 1.0)
            totals[rows] = np.where(np.isnan(projected), np.nan, cells[rows].sum(axis=(2, 3)))
    return pd.DataFrame(totals, by_area.index, by_area.columns), cells


def _note_missing(official: Official, by_area: pd.DataFrame, jump_off: int, notes: Notes) -> None:
    in_its_years = by_area.dropna(axis=1, how="all")
    if len(lacking := by_area.index[in_its_years.isna().any(axis=1)]):
        notes.add(
            "official_missing",
            Message(
                "{source}: from {jump_off}, it lacks figures for {areas}: {lacking}. Where it "
                "does, no method is scored on them, nor on their parent.",
                source=official.source,
                jump_off=jump_off,
                areas=counted(len(lacking), "area", "areas"),
                lacking=listing(lacking),
            ),
            lacking,
        )


def _note_scaling(official: Official, by_parent: pd.DataFrame, notes: Notes) -> None:
    message = Message(
        "{source}: like the methods, it was scaled to the parent's observed future.",
        source=official.source,
    )
    is_partial = by_parent.isna() & by_parent.notna().any()
    if len(partial := by_parent.index[is_partial.any(axis=1)]):
        message += Message(
            " That needs all of a parent's areas, so those of {partial} are left out where one is "
            "missing.",
            partial=listing(partial),
        )
    notes.add("official_scaled", message)
