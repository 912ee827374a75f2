"""Totals that were published after the last counts by age, and a jump-off that only they reach."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.api.inputs.reader import Inputs
from geoproj.api.inputs.tables import by_area_and_year
from geoproj.demography.ages import group_ages, ratio
from geoproj.errors import InputError, StudyError, listing
from geoproj.messages import Message
from geoproj.methods.carrying import carried_forward
from geoproj.notes import Notes
from geoproj.study.choice import chosen_method, uses
from geoproj.study.idle import note_no_effect
from geoproj.tables.record import Tidy
from geoproj.territory.checks.stocks import check_population
from geoproj.territory.record import Territory
from geoproj.territory.register import SEXES, Register

# In people. An area's total and its counts by age may differ by this much through rounding.
ROUNDING = 0.5


def note_use_of_totals(inputs: Inputs, territory: Territory, notes: Notes) -> None:
    """Suggest a later jump-off where the totals allow one, and say if they go unused."""
    study = inputs.study
    if not study.totals or territory.jump_off not in inputs.counted_years:
        return
    if not uses(study, "totals"):
        why = Message("the method {name} does not use it", name=chosen_method(study).name)
        note_no_effect("totals", why, notes)
    if study.from_ is not None or (table := inputs.table("totals")) is None:
        return
    latest = max(_totals_by_year(table, territory.register), default=territory.jump_off)
    if territory.jump_off < latest < territory.last_year:
        notes.add(
            "later_totals",
            Message(
                "{source} runs to {latest}, and the projection starts from the counts of "
                "{jump_off}. Give --from {latest} to start from those later totals.",
                source=table.source,
                latest=latest,
                jump_off=territory.jump_off,
            ),
        )


def last_count_before(inputs: Inputs, jump_off: int) -> int:
    """The year from which the counts are carried forward to a jump-off that they lack."""
    if uses(inputs.study, "hypotheses"):
        raise StudyError(
            Message(
                "--from is {jump_off}, and the method {name} cannot start from totals. Choose one "
                "of the years counted: {counted_years}.",
                jump_off=jump_off,
                name=chosen_method(inputs.study).name,
                counted_years=listing(inputs.counted_years, 30),
            )
        )
    return int(inputs.counted_years[inputs.counted_years < jump_off].max())


def with_later_totals(
    inputs: Inputs, register: Register, counted: Territory, notes: Notes
) -> Register:
    """Add the years up to the last of `counted`, in which each area has its published total.

    `counted` is the territory at the last count, and `register` has its counts on its borders.
    """
    table = inputs.table("totals")
    assert table is not None
    last_count = counted.jump_off
    jump_off = counted.last_year
    totals = _totals_by_year(table, register)
    _require_jump_off(table, register, jump_off, totals)
    later = {year: people for year, people in totals.items() if last_count < year <= jump_off}
    level = _level_of_totals(register, totals.get(last_count), table.source, notes)
    carried = carried_forward(counted, chosen_method(inputs.study), later, level)

    labels = {name: register.counts[name].to_numpy() for name in register.counts.dims}
    labels["year"] = np.append(register.years, sorted(later))
    earlier = register.counts.to_numpy() * level[:, None]
    counts = np.concatenate([earlier, group_ages(carried, register.bounds)], axis=1)
    broken = np.pad(register.broken, ((0, 0), (0, len(later))))
    extended = replace(register, counts=xr.DataArray(counts, labels, list(labels)), broken=broken)
    _check_later_years(inputs, replace(extended, source=table.source), len(later), notes)
    if register.has_ages:
        notes.add(
            "ages_estimated",
            Message(
                "The ages of {jump_off} are estimated: the counts of {last_count} were carried "
                "forward, and fitted to each area's total in {source}.",
                jump_off=jump_off,
                last_count=last_count,
                source=table.source,
            ),
        )
    return extended


def _totals_by_year(table: Tidy, register: Register) -> dict[int, np.ndarray]:
    """The totals as (area, sex or 1, 1), in each year that has them for every area."""
    parts = [table]
    if "sex" in table:
        parts = [table.where(table["sex"] == sex) for sex in SEXES]
    years = np.unique(table["year"])
    people = np.stack([_by_area(part, register.codes, years) for part in parts], axis=-1)
    if len(register.sexes) == 1:
        people = people.sum(axis=-1, keepdims=True)
    is_complete = ~np.isnan(people).any(axis=(0, 2))
    return {int(years[at]): people[:, at, :, None] for at in np.flatnonzero(is_complete)}


def _by_area(table: Tidy, codes: pd.Index, years: np.ndarray) -> np.ndarray:
    return by_area_and_year(table, "population").reindex(codes, columns=years).to_numpy(float)


def _require_jump_off(
    table: Tidy, register: Register, jump_off: int, totals: dict[int, np.ndarray]
) -> None:
    """The totals of the jump-off must be for the areas of the last count, no fewer and no more."""
    last_count = int(register.years[-1])
    sums = by_area_and_year(table, "population")
    if jump_off not in sums:
        raise StudyError(
            Message(
                "--from is {jump_off}, but {source} has no counts for it, and {other_source} has "
                "the years {columns} at the latest. Choose a year that one of them has.",
                jump_off=jump_off,
                source=register.source,
                other_source=table.source,
                columns=listing(sums.columns[-10:], 10),
            )
        )
    cure = Message(
        "Give the totals on the borders of {last_count}, or start from that year.",
        last_count=last_count,
    )
    if jump_off not in totals:
        lacking = register.codes[sums[jump_off].reindex(register.codes).isna()]
        raise InputError(
            Message(
                "{source}: a total for {jump_off} is missing for {lacking}. {cure}",
                source=table.source,
                jump_off=jump_off,
                lacking=listing(lacking) or Message("one sex in some areas"),
                cure=cure,
            )
        )
    # A table that also covers other places may gain areas that are none of our concern.
    then = sums[last_count].dropna().index if last_count in sums else None
    new = sums[jump_off].dropna().index.difference(register.codes)
    if then is not None and then.isin(register.codes).all() and len(new):
        raise InputError(
            Message(
                "{source}: {new} appear in {jump_off}, and the counts lack them. {cure}",
                source=table.source,
                new=listing(new),
                jump_off=jump_off,
                cure=cure,
            )
        )


def _level_of_totals(
    register: Register, totals: np.ndarray | None, source: str, notes: Notes
) -> np.ndarray:
    """The totals over the last counts. Another way of counting must not pass for migration."""
    if totals is None:
        return np.ones((len(register.codes), 1, 1))
    summed_axes = (2,) if totals.shape[1] > 1 else (1, 2)
    counted = register.counts.to_numpy()[:, -1].sum(axis=summed_axes, keepdims=True)
    differs = (np.abs(totals - counted) > ROUNDING).any(axis=(1, 2))
    if differs.any():
        notes.add(
            "totals_level",
            Message(
                "{source} has {count:,.0f} people in {last_year}, and the counts "
                "{other_count:,.0f}. They differ in {codes}, whose counts were brought to the "
                "level of the totals.",
                source=source,
                count=totals.sum(),
                last_year=register.years[-1],
                other_count=counted.sum(),
                codes=listing(register.codes[differs]),
            ),
            register.codes[differs],
        )
    return ratio(totals, counted, 1.0)


def _check_later_years(inputs: Inputs, extended: Register, added: int, notes: Notes) -> None:
    """Judge the sizes of the last count and of the totals after it. Their ages are our own."""
    latest = slice(-added - 1, None)
    sums = extended.counts.isel(year=latest).sum("age").expand_dims(age=[0], axis=-1)
    series = Register(sums, extended.broken[:, latest], extended.source)
    breaks = tuple(inputs.study.breaks or ())
    check_population(series, inputs.areas.labels["parent"], inputs.judge(notes), breaks)
