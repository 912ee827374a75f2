"""Turn tidy tables into panels, and report the holes in them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages
from geoproj.errors import InputError, listing
from geoproj.messages import Message, joined
from geoproj.messages.terms import cell_named, term, the
from geoproj.tables.raw import occurring
from geoproj.tables.record import Tidy
from geoproj.territory.panels import DIMENSIONS, UNDATED, Axes, Pairs, Panel
from geoproj.territory.register import SEXES, positions

# A table by age on 1 January gives this age to those born during the year.
UNBORN = -1


def panel_of(table: Tidy, measure: str, axes: Axes, jump_off: int, *, counts: bool) -> Panel:
    """Arrange one measure of a table on a population's axes.

    A count that is left out is zero, but a rate that is left out is an error. A table with no
    years is taken to be of the jump-off.
    """
    table = _with_figures(table, measure)
    if not len(table):
        raise InputError(
            Message(
                "{source}: it has no figures that can be used from {jump_off}. Check its years.",
                source=table.source,
                jump_off=jump_off,
            )
        )
    if not counts and not axes.groups:
        _refuse_rates_by("group", table)
    if not counts and len(axes.sexes) == 1:
        _refuse_rates_by("sex", table)

    sexes = axes.sexes if len(axes.sexes) == len(SEXES) else ()
    group, group_count = _places(table, "group", axes.groups, complete=not counts)
    area, area_count = _places(table, "code", axes.codes)
    sex, sex_count = _places(table, "sex", sexes)
    year, years = positions(table, "year", jump_off)
    age, bounds = positions(table, "age", 0)
    shape = (len(years), group_count, area_count, sex_count, len(bounds))

    places = [year, group, area, sex, age]
    figures = table[measure].to_numpy()
    if not (on_axes := (group >= 0) & (area >= 0)).all():
        places, figures = [place[on_axes] for place in places], figures[on_axes]
    cells = np.ravel_multi_index(places, shape)
    values = np.bincount(cells, figures, np.prod(shape)).reshape(shape)
    if not counts:
        rows_per_cell = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
        _require_every_cell(
            rows_per_cell, table, [years, axes.groups, axes.codes, axes.sexes, bounds]
        )
    bounds, by_cohort = _ages_reached(bounds, table)
    return Panel.of(years, bounds, values, table.source, by_cohort)


def whole_panel_of(table: Tidy, measure: str, *, counts: bool, sparse: bool = False) -> Panel:
    """Arrange one area's stocks, events or rates by year, sex and age.

    In a `sparse` table, such as one of births, a cell that is left out is zero.
    """
    table = _with_figures(table, measure)
    if not len(table):
        raise InputError(
            Message(
                "{source}: every value of '{measure}' is missing. Check the file.",
                source=table.source,
                measure=term(measure),
            )
        )
    year, years = positions(table, "year", UNDATED)
    age, bounds = positions(table, "age", 0)
    by_sex = "sex" in table and (counts or table["sex"].nunique() == len(SEXES))
    sex = (table["sex"] == "female").to_numpy().astype(int) if by_sex else 0
    values = np.full((len(years), len(SEXES) if by_sex else 1, len(bounds)), np.nan)
    values[year, sex, age] = table[measure].to_numpy()

    # The open group may change between years, but nothing below it may be missing.
    ages_kept = len(bounds) if sparse else _ages_in_every_year(values)
    holes = np.argwhere(np.isnan(values[..., :ages_kept]))
    if not sparse and len(holes):
        hole_year, hole_sex, hole_age = holes[0]
        place: list[str] = (
            [Message("year {year}", year=years[hole_year])] if "year" in table else []
        )
        if by_sex:
            place.append(term(SEXES[hole_sex]))
        place.append(Message("age {age}", age=bounds[hole_age]))
        raise InputError(
            Message(
                "{source}: a hole in the table. The {measure} is missing for {place}. Add it.",
                source=table.source,
                measure=term(measure),
                place=joined(", ", place),
            )
        )
    values = np.nan_to_num(values)
    values = group_ages(values, np.arange(ages_kept)) if counts else values[..., :ages_kept]
    bounds, by_cohort = _ages_reached(bounds[:ages_kept], table)
    return Panel.of_whole(years, bounds, values, table.source, by_cohort)


def schedules_of(table: Tidy, axes: Axes, jump_off: int, convert: Callable[[Tidy], Panel]) -> Panel:
    """Arrange fertility or death rates by group and area.

    `convert` checks the rows of one group in one area, and brings them to single ages.
    """
    group, group_count = _places(table, "group", axes.groups)
    area, area_count = _places(table, "code", axes.codes)
    if "group" in table and not axes.groups:
        raise _finer_than_population("group", table)

    # Sorted once, the rows of each schedule lie together.
    schedule_of_row = np.where((group >= 0) & (area >= 0), group * area_count + area, -1)
    order = np.argsort(schedule_of_row, kind="stable")
    starts = np.searchsorted(schedule_of_row[order], np.arange(group_count * area_count + 1))
    rows = table.without("code", "name", "group").rows.take(order)

    schedules = []
    for at, (_, area_at) in enumerate(np.ndindex(group_count, area_count)):
        own_rows = table.with_rows(rows.iloc[starts[at] : starts[at + 1]])
        if area_count > 1:
            own_rows = replace(
                own_rows,
                source=Message(
                    "{source}, area {codes}", source=table.source, codes=axes.codes[area_at]
                ),
            )
        schedules.append(convert(own_rows))
        differing = np.setxor1d(schedules[0].years, schedules[-1].years)
        if len(differing):
            raise InputError(
                Message(
                    "{source}: the year {differing} is missing for some areas. Give all the same "
                    "years.",
                    source=own_rows.source,
                    differing=listing(differing),
                )
            )
    first = schedules[0]
    stacked = np.stack([schedule.whole for schedule in schedules], axis=1)
    values = stacked.reshape(len(first.years), group_count, area_count, *stacked.shape[2:])
    panel = first.with_values(values).dated(jump_off)
    return replace(panel, source=table.source, observed=table.observed)


def pairs_of(table: Tidy, axes: Axes, jump_off: int) -> Pairs | None:
    """Arrange flows by pair of areas. A single area has no pairs.

    Moves within an area, and to or from other parents' areas, are left out.
    """
    area_count = len(axes.codes)
    origin, _ = _places(table, "origin", axes.codes, complete=False)
    destination, _ = _places(table, "destination", axes.codes, complete=False)
    between_areas = (origin >= 0) & (destination >= 0) & (origin != destination)
    kept = between_areas & table["flow"].notna().to_numpy()
    if not kept.any():
        if area_count == 1:
            return None
        raise InputError(
            Message(
                "{source}: it has no moves between the areas {codes}. Use their codes.",
                source=table.source,
                codes=listing(axes.codes, 4),
            )
        )
    pair_keys, pair_of_row = np.unique(
        origin[kept] * area_count + destination[kept], return_inverse=True
    )
    # Each pair takes the place of an area.
    pair_codes = pd.Index(pair_keys.astype(str))
    rows = table.rows[kept].assign(code=pd.Categorical.from_codes(pair_of_row, pair_codes))
    pair_axes = replace(axes, codes=pair_codes)
    panel = panel_of(table.with_rows(rows), "flow", pair_axes, jump_off, counts=True)
    origins, destinations = np.divmod(pair_keys, area_count)
    return Pairs(origins, destinations, panel)


def _with_figures(table: Tidy, measure: str) -> Tidy:
    is_missing = np.isnan(table[measure].to_numpy(float))
    return table.where(~is_missing) if is_missing.any() else table


def _places(
    table: Tidy, column: str, labels: Sequence[str] | pd.Index, *, complete: bool = True
) -> tuple[np.ndarray, int]:
    """Return each row's place on an axis, or -1 if it is not on it, and the axis's length."""
    if column not in table or not len(labels):
        return np.zeros(len(table), dtype=int), 1
    texts = pd.Categorical(table[column])
    place_of_text = pd.Index(labels).get_indexer(texts.categories.astype(str))
    places = place_of_text.take(texts.codes)
    present = place_of_text[occurring(texts.codes, len(place_of_text))]
    if complete and len(absent := np.setdiff1d(range(len(labels)), present)):
        raise InputError(
            Message(
                "{source}: it has no rows for {dimension} {labels}. Add them.",
                source=table.source,
                dimension=the(column),
                labels=listing(np.asarray(labels)[absent]),
            )
        )
    return places, len(labels)


def _refuse_rates_by(column: str, table: Tidy) -> None:
    if column in table and table[column].nunique() > 1:
        raise _finer_than_population(column, table)


def _finer_than_population(column: str, table: Tidy) -> InputError:
    return InputError(
        Message(
            "{source}: its rates are by {column}, and the population is not. Give rates for all "
            "together.",
            source=table.source,
            column=term(column),
        )
    )


def _require_every_cell(
    rows_per_cell: np.ndarray, table: Tidy, labels: list[Sequence[str] | np.ndarray | pd.Index]
) -> None:
    """Name the first cell that has no row. `labels` are those of each dimension."""
    if rows_per_cell.all():
        return
    hole = np.unravel_index(rows_per_cell.argmin(), rows_per_cell.shape)
    place = cell_named(
        {
            dimension: along[int(at)]
            for dimension, along, at in zip(DIMENSIONS, labels, hole, strict=True)
            if dimension in table and len(along)
        }
    )
    raise InputError(
        Message(
            "{source}: a hole in the table. The figure is missing for {place}. Add it.",
            source=table.source,
            place=place,
        )
    )


def _ages_in_every_year(values: np.ndarray) -> int:
    """Count the age groups up to the lowest open one in (year, sex, age) figures."""
    is_given = ~np.isnan(values).all(axis=1)
    open_group_by_year = (is_given * np.arange(values.shape[-1])).max(axis=1)
    return int(open_group_by_year.min()) + 1


def _ages_reached(bounds: np.ndarray, table: Tidy) -> tuple[np.ndarray, bool]:
    """Return the ages as a panel holds them, and whether they are those of cohorts."""
    if bounds[0] == UNBORN:
        return bounds + 1, True
    return bounds, table.by_cohort
