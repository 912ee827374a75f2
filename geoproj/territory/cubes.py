"""One area's stocks, events or rates by year, sex and age, from a tidy table."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages, rates_by_cohort
from geoproj.demography.schedules import single_age_fertility
from geoproj.demography.survival import life_expectancy, rates_from_probabilities, single_age_rates
from geoproj.errors import InputError
from geoproj.notes import Notes
from geoproj.territory.register import SEXES, positions

UNDATED = 0
MOST_CHILDREN, USUAL_LIFE = 12, (68, 97)


@dataclass(frozen=True)
class Cube:
    """`values` is (year, sex, age). A dimension that the table lacks has a length of one.

    `by_cohort` ages are those reached by the end of the year.
    """

    years: np.ndarray
    bounds: np.ndarray
    values: np.ndarray
    source: str
    by_cohort: bool = False

    @property
    def has_ages(self) -> bool:
        return len(self.bounds) > 1

    def during(self, kept: np.ndarray) -> "Cube":
        return replace(self, years=self.years[kept], values=self.values[kept])

    def before(self, year: int) -> "Cube | None":
        return self.during(self.years < year) if self.years[0] < year else None

    def dated(self, year: int) -> "Cube":
        return replace(self, years=np.where(self.years == UNDATED, year, self.years))

    def no_finer_than(self, sexes: int, top: int) -> "Cube":
        """Counts, added up to what a population with these sexes and this open age can use."""
        kept = np.flatnonzero(self.bounds <= top)
        values = group_ages(self.values, kept)
        values = values.sum(axis=1, keepdims=True) if sexes == 1 else values
        return replace(self, bounds=self.bounds[kept], values=values)


def cube_of(table: pd.DataFrame, measure: str, *, counts: bool, sparse: bool = False) -> Cube:
    """In a `sparse` table, such as one of births, a cell that is left out is zero."""
    source = table.attrs.get("source", f"The {measure} table")
    table = table[table[measure].notna()]
    if not len(table):
        raise InputError(f"{source}: every value of '{measure}' is missing. Check the file.")
    year, years = positions(table, "year", UNDATED)
    age, bounds = positions(table, "age", 0)
    sexed = "sex" in table and (counts or table["sex"].nunique() == 2)
    sex = (table["sex"] == "female").to_numpy().astype(int) if sexed else 0
    values = np.full((len(years), 1 + sexed, len(bounds)), np.nan)
    values[year, sex, age] = table[measure].to_numpy()
    given = ~np.isnan(values).all(axis=1)
    # The open group may change between years, but nothing below it may be missing.
    top = len(bounds) if sparse else int((given * np.arange(len(bounds))).max(axis=1).min()) + 1
    if not sparse and (holes := np.argwhere(np.isnan(values[..., :top]))).size:
        at, whose, group = holes[0]
        place = [f"year {years[at]}"] * ("year" in table) + [SEXES[whose]] * sexed
        raise InputError(
            f"{source}: a hole in the table. The {measure} is missing for "
            f"{', '.join([*place, f'age {bounds[group]}'])}. Add it."
        )
    values = (
        group_ages(np.nan_to_num(values), np.arange(top))
        if counts
        else np.nan_to_num(values[..., :top])
    )
    by_cohort = bool(table.attrs.get("by_cohort")) or bounds[0] == -1
    return Cube(years, bounds[:top] + (bounds[0] == -1), values, source, by_cohort)


def _require_ages(cube: Cube, what: str) -> None:
    if not cube.has_ages:
        raise InputError(f"{cube.source}: {what} rates need a column 'age'. Give them by age.")


def _per_person(cube: Cube, per_thousand: bool, notes: Notes) -> Cube:
    if not per_thousand:
        return cube
    notes.add("rates_per_thousand", f"{cube.source}: read the rates as per 1,000.")
    return replace(cube, values=cube.values / 1000)


def fertility_by_age(table: pd.DataFrame, top: int, notes: Notes) -> Cube:
    """Births per woman, by single age up to `top`."""
    if "sex" in table:
        table = table[table["sex"] == "female"].drop(columns="sex")
    cube = cube_of(table, "fertility_rate", counts=False)
    _require_ages(cube, "fertility")
    single = single_age_fertility(cube.values, cube.bounds, top)
    cube = replace(cube, bounds=np.arange(top + 1), values=single)
    cube = _per_person(cube, np.median(single.sum(axis=-1)) > 200, notes)
    total = cube.values.sum(axis=-1).ravel()
    if (absurd := total > MOST_CHILDREN).any():
        when = f" in {cube.years[absurd][0]}" if cube.years[0] != UNDATED else ""
        raise InputError(
            f"{cube.source}: the fertility rates add up to {total[absurd][0]:.3g} children per "
            f"woman{when}, which is absurd. Give births per woman, or per 1,000 women."
        )
    return cube


def fertility_by_cohort(table: pd.DataFrame, top: int, notes: Notes) -> Cube:
    cube = fertility_by_age(table, top, notes)
    return (
        cube
        if cube.by_cohort
        else replace(cube, values=rates_by_cohort(cube.values), by_cohort=True)
    )


def mortality_by_age(table: pd.DataFrame, notes: Notes) -> Cube:
    """Central death rates by single age to 110, from `mx` or `qx`, complete or abridged."""
    measure = "mx" if "mx" in table else "qx"
    cube = cube_of(table, measure, counts=False)
    _require_ages(cube, "death")
    cube = _per_person(cube, np.median(cube.values.max(axis=(1, 2))) > 3, notes)
    young = cube.values[..., cube.bounds < 60]
    fault = None
    if cube.bounds[0] != 0 or cube.bounds[-1] < 60:
        fault = f"the ages run from {cube.bounds[0]} to {cube.bounds[-1]}, not from 0 to 60 or more"
    elif cube.values.max() > (1.0001 if measure == "qx" else 5) or young.mean() > 0.15:
        worst = young.max() if young.mean() > 0.15 else cube.values.max()
        fault = f"a {measure} of {worst:g} is absurd"
    elif not cube.values[..., -3:].any(axis=-1).all():
        fault = "nobody dies at the oldest ages"
    if fault:
        raise InputError(
            f"{cube.source}: {fault}. Give a whole life table, per person or per 1,000 throughout."
        )
    values = cube.values if measure == "mx" else rates_from_probabilities(cube.values, cube.bounds)
    # An open group with no deaths by chance would live for ever.
    values = np.concatenate(
        [values[..., :-1], np.maximum(values[..., -1:], values[..., -2:-1] / 2)], -1
    )
    single = single_age_rates(values, cube.bounds)
    if not USUAL_LIFE[0] < (years := life_expectancy(single[-1]).mean()) < USUAL_LIFE[1]:
        notes.add(
            "unusual_mortality",
            f"{cube.source}: read as {measure}, the rates give a life expectancy of {years:.0f}. "
            "If that is wrong, check their unit, and name the column mx (rates) or qx "
            "(probabilities).",
        )
    return replace(cube, bounds=np.arange(single.shape[-1]), values=single)
