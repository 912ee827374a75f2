"""A table of rates or counts as an array by year, group, area, sex and age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import events_by_cohort, group_ages, group_of, rates_by_cohort, ratio
from geoproj.demography.schedules import over_years
from geoproj.errors import InputError, listing
from geoproj.territory.cubes import UNDATED, Cube
from geoproj.territory.register import positions


@dataclass(frozen=True)
class Axes:
    """The labels of a population. With no groups, there is one, unnamed."""

    groups: tuple[str, ...]
    codes: pd.Index
    sexes: tuple[str, ...]
    top: int

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return max(len(self.groups), 1), len(self.codes), len(self.sexes), self.top + 1


@dataclass(frozen=True)
class Panel:
    """`values` is (year, group, area, sex, age). A dimension that the table lacks has length one:
    rates then apply to all, and counts are the sum of all.
    """

    years: np.ndarray
    bounds: np.ndarray
    values: np.ndarray
    source: str
    by_cohort: bool = False
    # Observed figures may stop anywhere. A hypothesis that stops early has lost some years.
    observed: bool = False

    @property
    def has_ages(self) -> bool:
        return len(self.bounds) > 1

    @property
    def has_areas(self) -> bool:
        return self.values.shape[2] > 1

    def during(self, kept: np.ndarray | slice) -> "Panel":
        return replace(self, years=self.years[kept], values=self.values[kept])

    def continued(
        self,
        years: np.ndarray,
        values: np.ndarray,
        beyond: Callable[[np.ndarray], np.ndarray],
        *,
        steered: bool,
    ) -> np.ndarray:
        """`values`, by this table's years, for the projected `years`. `beyond` gives later ones.

        A table of future years must cover them all, unless targets steer the rest.
        """
        later = years[years > self.years[-1]]
        ahead = self.years[self.years >= years[0]]
        missing = list(years[years < self.years[0]]) + (
            list(later) if len(ahead) > 1 and not (steered or self.observed) else []
        )
        if len(set(np.diff(ahead))) > 1 and np.median(np.diff(ahead)) == 1:
            missing += [year for year in years[years < ahead[-1]] if year not in ahead]
        if missing:
            raise InputError(
                f"{self.source}: the year {listing(sorted(set(missing)))} is missing. Add it, end "
                "the projection earlier with --to, or give targets for the later years."
            )
        given = over_years(self.years, values, years[: len(years) - len(later)])
        if not len(later):
            return given
        rest = beyond(later)
        shape = np.broadcast_shapes(given.shape[1:], rest.shape[1:])
        return np.concatenate(
            [np.broadcast_to(part, (len(part), *shape)) for part in (given, rest)]
        )

    def single_rates(self, top: int) -> np.ndarray:
        """Rates by cohort. Ages below the first group have none."""
        group = group_of(self.bounds, top)
        single = self.values[..., group] * (group >= 0)
        return single if self.by_cohort else rates_by_cohort(single)

    def spread(self, pattern: np.ndarray) -> np.ndarray:
        """Counts by single age, in the detail of a (group, area, sex, age) pattern."""
        kept = np.flatnonzero(self.bounds < pattern.shape[-1])
        values, bounds = group_ages(self.values, kept), self.bounds[kept]
        group = group_of(bounds, pattern.shape[-1] - 1)
        pattern = (pattern + 1e-12) * (group >= 0)
        lacking = tuple(axis for axis in range(3) if values.shape[axis + 1] == 1)
        return (
            pattern
            * ratio(values, group_ages(pattern, bounds).sum(axis=lacking, keepdims=True))[
                ..., group
            ]
        )

    def as_cohorts(self, counts: np.ndarray, lexis: float = 0.5) -> np.ndarray:
        return counts if self.by_cohort else events_by_cohort(counts, lexis)


def _places(
    table: pd.DataFrame,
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


def panel_of(
    table: pd.DataFrame, measure: str, axes: Axes, jump_off: int, *, counts: bool
) -> Panel:
    """A count that is left out is zero. A table with no years is the jump-off's."""
    source = table.attrs["source"]
    table = table[table[measure].notna()]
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
    return Panel(
        years,
        bounds + (bounds[0] == -1),
        values,
        source,
        bool(table.attrs.get("by_cohort")) or bounds[0] == -1,
    )


def schedules_of(
    table: pd.DataFrame, axes: Axes, jump_off: int, convert: Callable[[pd.DataFrame], Cube]
) -> Panel:
    """Fertility or death rates, each group's and area's checked and brought to single ages."""
    source = table.attrs["source"]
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
        rows = table[(group >= 0) & (area >= 0) & (group * areas + area == number)]
        whose = f", area {axes.codes[number % areas]}" if areas > 1 else ""
        rows.attrs = table.attrs | {"source": source + whose}
        cubes.append(convert(rows))
        if len(differing := np.setxor1d(cubes[0].years, cubes[-1].years)):
            raise InputError(
                f"{source}{whose}: the year {listing(differing)} is missing for some areas. Give "
                "all the same years."
            )
    values = np.stack([cube.values for cube in cubes], axis=1)
    years = np.where(cubes[0].years == UNDATED, jump_off, cubes[0].years)
    return Panel(
        years,
        cubes[0].bounds,
        values.reshape(len(years), groups, areas, *values.shape[2:]),
        source,
        cubes[0].by_cohort,
        bool(table.attrs.get("observed")),
    )


@dataclass(frozen=True)
class Pairs:
    """Figures for the pairs of areas that have any. The panel's area axis runs over the pairs."""

    origin: np.ndarray
    destination: np.ndarray
    panel: Panel


def pairs_of(table: pd.DataFrame, axes: Axes, jump_off: int) -> Pairs | None:
    """Moves within an area, and to or from other parents' areas, are left out."""
    source, areas = table.attrs["source"], len(axes.codes)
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
    rows = table[kept].assign(code=pd.Categorical.from_codes(numbers, labels))
    return Pairs(
        pairs // areas,
        pairs % areas,
        panel_of(rows, "flow", replace(axes, codes=labels), jump_off, counts=True),
    )
