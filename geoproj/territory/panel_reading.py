"""Turn tidy tables into panels, and report the holes in them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import group_ages
from geoproj.errors import InputError, listing
from geoproj.tables.record import Tidy
from geoproj.territory.panels import UNDATED, Axes, Pairs, Panel
from geoproj.territory.register import SEXES, positions


def _places(
    table: Tidy,
    column: str,
    labels: Sequence[str] | pd.Index,
    source: str,
    *,
    complete: bool = True,
) -> tuple[np.ndarray, int]:
    """Each row's place on an axis, or -1 if it is not on it."""
    if column not in table or not len(labels):
        return np.zeros(len(table), dtype=int), 1
    texts = table[column].astype("category").cat
    places = pd.Index(labels).get_indexer(texts.categories.astype(str))[texts.codes]
    if complete and len(absent := np.setdiff1d(range(len(labels)), places)):
        raise InputError(
            f"{source}: it has no rows for the {column} {listing(np.asarray(labels)[absent])}. Add "
            "them."
        )
    return places, len(labels)


def panel_of(table: Tidy, measure: str, axes: Axes, jump_off: int, *, counts: bool) -> Panel:
    """A count that is left out is zero. A table with no years is the jump-off's."""
    source = table.source
    table = table.where(table[measure].notna())
    if not len(table):
        raise InputError(
            f"{source}: it has no figures that can be used from {jump_off}. Check its years."
        )
    for column, labels in [("group", axes.groups), ("sex", axes.sexes[1:])]:
        if not counts and not labels and column in table and table[column].nunique() > 1:
            raise InputError(
                f"{source}: its rates are by {column}, and the population is not. Give rates for "
                "all together."
            )
    group = _places(table, "group", axes.groups, source, complete=not counts)
    area = _places(table, "code", axes.codes, source)
    sex = _places(table, "sex", axes.sexes if len(axes.sexes) == 2 else (), source)
    (year, years), (age, bounds) = positions(table, "year", jump_off), positions(table, "age", 0)
    shape, kept = (
        (len(years), group[1], area[1], sex[1], len(bounds)),
        (group[0] >= 0) & (area[0] >= 0),
    )
    cells = np.ravel_multi_index(
        [part[kept] for part in (year, group[0], area[0], sex[0], age)], shape
    )
    values, rows = (
        np.bincount(cells, weights, np.prod(shape)).reshape(shape)
        for weights in (table[measure].to_numpy()[kept], None)
    )
    if not counts and not rows.all():
        hole = np.unravel_index(rows.argmin(), shape)
        named = {
            "year": years,
            "group": axes.groups,
            "code": axes.codes,
            "sex": axes.sexes,
            "age": bounds,
        }
        where = ", ".join(
            f"{name} {labels[at]}"
            for (name, labels), at in zip(named.items(), hole, strict=True)
            if name in table and len(labels)
        )
        raise InputError(
            f"{source}: a hole in the table. The figure is missing for {where}. Add it."
        )
    return Panel.of(
        years,
        bounds + (bounds[0] == -1),
        values,
        source,
        table.by_cohort or bounds[0] == -1,
    )


def schedules_of(table: Tidy, axes: Axes, jump_off: int, convert: Callable[[Tidy], Panel]) -> Panel:
    """Fertility or death rates, each group's and area's checked and brought to single ages."""
    source = table.source
    (group, groups), (area, areas) = (
        _places(table, "group", axes.groups, source),
        _places(table, "code", axes.codes, source),
    )
    if "group" in table and not axes.groups:
        raise InputError(
            f"{source}: its rates are by group, and the population is not. Give rates for all "
            "together."
        )
    cubes = []
    for number in range(groups * areas):
        rows = table.where((group >= 0) & (area >= 0) & (group * areas + area == number))
        whose = f", area {axes.codes[number % areas]}" if areas > 1 else ""
        rows = replace(rows, source=source + whose)
        cubes.append(convert(rows))
        if len(differing := np.setxor1d(cubes[0].years, cubes[-1].years)):
            raise InputError(
                f"{source}{whose}: the year {listing(differing)} is missing for some areas. Give "
                "all the same years."
            )
    values = np.stack([cube.whole for cube in cubes], axis=1)
    years = np.where(cubes[0].years == UNDATED, jump_off, cubes[0].years)
    panel = Panel.of(
        years,
        cubes[0].bounds,
        values.reshape(len(years), groups, areas, *values.shape[2:]),
        source,
        cubes[0].by_cohort,
    )
    return replace(panel, observed=table.observed)


def pairs_of(table: Tidy, axes: Axes, jump_off: int) -> Pairs | None:
    """Moves within an area, and to or from other parents' areas, are left out."""
    source, areas = table.source, len(axes.codes)
    origin, destination = (
        _places(table, end, axes.codes, source, complete=False)[0]
        for end in ("origin", "destination")
    )
    kept = (
        (origin >= 0)
        & (destination >= 0)
        & (origin != destination)
        & table["flow"].notna().to_numpy()
    )
    if not kept.any():
        if areas == 1:
            return None
        raise InputError(
            f"{source}: it has no moves between the areas {listing(axes.codes, 4)}. Use their "
            "codes."
        )
    pairs, numbers = np.unique(origin[kept] * areas + destination[kept], return_inverse=True)
    labels = pd.Index(pairs.astype(str))
    rows = table.with_rows(table.rows[kept].assign(code=pd.Categorical.from_codes(numbers, labels)))
    return Pairs(
        pairs // areas,
        pairs % areas,
        panel_of(rows, "flow", replace(axes, codes=labels), jump_off, counts=True),
    )


def whole_panel_of(table: Tidy, measure: str, *, counts: bool, sparse: bool = False) -> Panel:
    """In a `sparse` table, such as one of births, a cell that is left out is zero."""
    source = table.source
    table = table.where(table[measure].notna())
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
    by_cohort = table.by_cohort or bounds[0] == -1
    return Panel.of_whole(years, bounds[:top] + (bounds[0] == -1), values, source, by_cohort)
