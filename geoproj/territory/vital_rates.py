"""Bring one area's fertility and death rates to single ages, and refuse absurd ones."""

from dataclasses import replace

import numpy as np

from geoproj.demography.ages import rates_by_cohort
from geoproj.demography.schedules import single_age_fertility
from geoproj.demography.survival import life_expectancy, rates_from_probabilities, single_age_rates
from geoproj.errors import InputError
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.territory.panel_reading import whole_panel_of
from geoproj.territory.panels import UNDATED, Panel

MOST_CHILDREN, USUAL_LIFE = 12, (68, 97)


def _require_ages(cube: Panel, what: str) -> None:
    if not cube.has_ages:
        raise InputError(f"{cube.source}: {what} rates need a column 'age'. Give them by age.")


def _per_person(cube: Panel, per_thousand: bool, notes: Notes) -> Panel:
    if not per_thousand:
        return cube
    notes.add("rates_per_thousand", f"{cube.source}: read the rates as per 1,000.")
    return cube.with_values(cube.values / 1000)


def fertility_by_age(table: Tidy, top: int, notes: Notes) -> Panel:
    """Births per woman, by single age up to `top`."""
    if "sex" in table:
        table = table.where(table["sex"] == "female").without("sex")
    cube = whole_panel_of(table, "fertility_rate", counts=False)
    _require_ages(cube, "fertility")
    single = single_age_fertility(cube.whole, cube.bounds, top)
    cube = cube.with_values(single[:, None, None], bounds=np.arange(top + 1))
    cube = _per_person(cube, np.median(single.sum(axis=-1)) > 200, notes)
    total = cube.whole.sum(axis=-1).ravel()
    if (absurd := total > MOST_CHILDREN).any():
        when = f" in {cube.years[absurd][0]}" if cube.years[0] != UNDATED else ""
        raise InputError(
            f"{cube.source}: the fertility rates add up to {total[absurd][0]:.3g} children per "
            f"woman{when}, which is absurd. Give births per woman, or per 1,000 women."
        )
    return cube


def fertility_by_cohort(table: Tidy, top: int, notes: Notes) -> Panel:
    cube = fertility_by_age(table, top, notes)
    return (
        cube
        if cube.by_cohort
        else replace(cube.with_values(rates_by_cohort(cube.values)), by_cohort=True)
    )


def mortality_by_age(table: Tidy, notes: Notes) -> Panel:
    """Central death rates by single age to 110, from `mx` or `qx`, complete or abridged."""
    measure = "mx" if "mx" in table else "qx"
    cube = whole_panel_of(table, measure, counts=False)
    _require_ages(cube, "death")
    cube = _per_person(cube, np.median(cube.whole.max(axis=(1, 2))) > 3, notes)
    young = cube.whole[..., cube.bounds < 60]
    fault = None
    if cube.bounds[0] != 0 or cube.bounds[-1] < 60:
        fault = f"the ages run from {cube.bounds[0]} to {cube.bounds[-1]}, not from 0 to 60 or more"
    elif cube.whole.max() > (1.0001 if measure == "qx" else 5) or young.mean() > 0.15:
        worst = young.max() if young.mean() > 0.15 else cube.whole.max()
        fault = f"a {measure} of {worst:g} is absurd"
    elif not cube.whole[..., -3:].any(axis=-1).all():
        fault = "nobody dies at the oldest ages"
    if fault:
        raise InputError(
            f"{cube.source}: {fault}. Give a whole life table, per person or per 1,000 throughout."
        )
    values = cube.whole if measure == "mx" else rates_from_probabilities(cube.whole, cube.bounds)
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
    return cube.with_values(single[:, None, None], bounds=np.arange(single.shape[-1]))
