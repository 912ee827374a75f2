"""The observed population as one array, with every hole in it reported."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import between_counts, group_ages, ratio, split_ages, split_like
from geoproj.demography.survival import standard_survivors
from geoproj.errors import InputError, ProblemList, counted, listing
from geoproj.notes import Notes
from geoproj.tables.raw import occurring
from geoproj.tables.record import Tidy

SEXES, NO_SEX = ("male", "female"), ("total",)
ONE_AREA = "total"
LOWEST_OPEN_AGE, HIGHEST_OPEN_AGE = 50, 120
MOST_YEARS, MOST_CELLS = 300, 600_000_000


@dataclass(frozen=True)
class Register:
    """`counts` is (code, year, sex, age), and NaN in the years when an area does not exist.

    `age` holds the groups' lower bounds. `broken` is (code, year): the change into that year is
    not all demographic. Where the series has `breaks`, the counts before each of those years are
    on the later level, and `as_counted` keeps them as they were given.
    """

    counts: xr.DataArray
    broken: np.ndarray
    source: str
    breaks: tuple[int, ...] = ()
    as_counted: xr.DataArray | None = None

    @property
    def codes(self) -> pd.Index:
        return self.counts.indexes["code"]

    @property
    def years(self) -> np.ndarray:
        return self.counts["year"].to_numpy()

    @property
    def bounds(self) -> np.ndarray:
        return self.counts["age"].to_numpy()

    @property
    def sexes(self) -> tuple[str, ...]:
        return tuple(map(str, self.counts["sex"].to_numpy()))

    @property
    def totals(self) -> np.ndarray:
        return self.counts.to_numpy().sum(axis=(2, 3))

    @property
    def rebasing(self) -> np.ndarray:
        """(code, year): the factor by which breaks have multiplied each total."""
        if self.as_counted is None:
            return np.ones(self.broken.shape)
        return ratio(self.totals, self.as_counted.to_numpy().sum(axis=(2, 3)), 1.0)

    def take(self, rows: np.ndarray) -> "Register":
        return self._part({"code": rows}, self.broken[rows])

    def until(self, year: int) -> "Register":
        kept = slice(int((self.years <= year).sum()))
        return self._part({"year": kept}, self.broken[:, kept])

    def _part(self, places: dict[str, np.ndarray | slice], broken: np.ndarray) -> "Register":
        as_counted = None if self.as_counted is None else self.as_counted.isel(places)
        return replace(self, counts=self.counts.isel(places), broken=broken, as_counted=as_counted)

    def yearly(self) -> tuple[np.ndarray, np.ndarray]:
        """Single ages in every year, as (year, area, sex, age), and which steps can be used."""
        counts = np.moveaxis(self.counts.to_numpy(), 1, 0)
        present = ~np.isnan(counts[:, :, 0, 0])
        single = split_ages(np.nan_to_num(counts), self.bounds)
        gaps = np.diff(self.years)
        usable = np.repeat(present[:-1] & present[1:] & ~self.broken.T[1:], gaps, axis=0)
        if (gaps > 1).any():
            survivors = standard_survivors(len(self.sexes), int(self.bounds[-1]))
            spans = zip(single[:-1], single[1:], gaps, strict=True)
            filled = [between_counts(a, b, int(gap), survivors)[1:] for a, b, gap in spans]
            single = np.concatenate([single[:1], *filled])
        return np.ascontiguousarray(single), usable


def register_from(table: Tidy, notes: Notes, *, ages_needed: bool = True) -> Register:
    """From a tidy table. Where age groups change between years, the last year's open age holds."""
    source = table.source
    for column in ["year", "age"] if ages_needed else ["year"]:
        if column not in table:
            raise InputError(
                f"{source}: there is no column '{column}'. A projection needs the population by "
                f"area, year and age. Add the column, or name it with --column {column}=NAME."
            )
    table = table.where(table["population"].notna()) if table["population"].hasnans else table
    if not len(table):
        raise InputError(f"{source}: every count is missing. Export the table again.")
    area, codes = positions(table, "code", ONE_AREA)
    year, years = positions(table, "year", 0)
    age, bounds = positions(table, "age", 0)
    sexes = SEXES if "sex" in table else NO_SEX
    sex = (table["sex"] == "female").to_numpy().astype(np.int8) if "sex" in table else 0
    shape = (len(codes), len(years), len(sexes), len(bounds))
    span = years[-1] - years[0] + 1
    if span > MOST_YEARS or len(codes) * span * len(sexes) * len(bounds) > MOST_CELLS:
        raise InputError(
            f"{source}: {counted(len(codes), 'area')} from {years[0]} to {years[-1]} are past the "
            f"limit of {MOST_YEARS} years or {MOST_CELLS:,} cells. Check the years and the codes."
        )
    counts = np.full(shape, np.nan)
    counts[area, year, sex, age] = table["population"].to_numpy()
    given = ~np.isnan(counts).all(axis=(0, 2))
    present = _presence(counts, given, source, (codes, years, sexes, bounds))
    if ages_needed:
        counts, bounds = _common_ages(
            np.nan_to_num(counts, copy=False), bounds, given, source, notes
        )
        if (np.diff(years) > 1).any():
            notes.add(
                "years_filled",
                f"{source} has the years {listing(years, 12)}. Those between were filled in along "
                "cohorts.",
            )
    counts[~present] = np.nan
    labels = {"code": codes.astype(object), "year": years, "sex": list(sexes), "age": bounds}
    return Register(xr.DataArray(counts, labels, list(labels)), np.zeros(shape[:2], bool), source)


def positions(table: Tidy, column: str, default: object) -> tuple[np.ndarray, np.ndarray]:
    """Each row's place among a column's sorted values, and those values."""
    if column not in table:
        return np.zeros(len(table), dtype=int), np.array([default])
    cells = table[column]
    if isinstance(cells.dtype, pd.CategoricalDtype):
        places, values = cells.cat.codes.to_numpy(), np.asarray(cells.cat.categories)
        used = np.flatnonzero(occurring(places, len(values)))
    else:
        places, labels = pd.factorize(cells)
        values, used = np.asarray(labels), np.arange(len(labels))
    order = used[np.argsort(values[used])]
    if np.array_equal(order, np.arange(len(values))):
        return places, values
    ranks = np.zeros(len(values), dtype=int)
    ranks[order] = np.arange(len(order))
    return ranks[places], values[order]


def _presence(counts: np.ndarray, given: np.ndarray, source: str, labels: tuple) -> np.ndarray:
    """Which areas exist in which years. Anything else that is missing is a hole."""
    codes, years, sexes, bounds = labels
    missing = np.isnan(counts)
    listed = ~missing.all(axis=(2, 3))
    # Some offices write zeros before an area is founded, and after it is abolished.
    peopled = np.nansum(counts, axis=(2, 3)) > 0
    within = np.maximum.accumulate(peopled, 1) & np.maximum.accumulate(peopled[:, ::-1], 1)[:, ::-1]
    problems = ProblemList()
    holes = missing & given[None, :, None, :] & peopled[:, :, None, None]
    if holes.any():
        area, year, sex, age = np.unravel_index(holes.argmax(), holes.shape)
        whose = f"{sexes[sex]}, " if len(sexes) > 1 else ""
        problems.add(
            InputError(
                f"{source}: a hole in the table. The count is missing for area {codes[area]}, year "
                f"{years[year]}, {whose}age {bounds[age]} ({counted(int(holes.sum()), 'cell')} in "
                'all). Add it. If what is missing means nobody, set blanks = "zero" under [read], '
                "or --blanks zero."
            )
        )
    if (gaps := np.argwhere(within & ~listed)).size:
        where = listing(f"area {codes[area]} in {years[year]}" for area, year in gaps)
        problems.add(
            InputError(
                f"{source}: a hole in the table. All counts are missing for {where}, though "
                "earlier and later years are there. Add them, or start later with --base-from."
            )
        )
    if not peopled[:, -1].any():
        problems.add(InputError(f"{source}: nobody is counted in {years[-1]}. Check that year."))
    problems.raise_any()
    return within | (listed & ~peopled.any(axis=1, keepdims=True))


def with_zeros(table: Tidy) -> Tidy:
    """Add the rows that a table leaves out because they hold nobody."""
    if not {"code", "year", "age"} <= set(table):
        return table
    rows = table.rows
    grid = rows[["code", "year"]].drop_duplicates().merge(rows[["year", "age"]].drop_duplicates())
    if "sex" in rows:
        grid = grid.merge(rows[["sex"]].drop_duplicates(), how="cross")
    return table.with_rows(grid.merge(rows, how="left").fillna({"population": 0}))


def _common_ages(
    counts: np.ndarray, bounds: np.ndarray, given: np.ndarray, source: str, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    top = min(int(bounds[given[-1]][-1]), HIGHEST_OPEN_AGE)
    if not given[:, 0].all() or bounds[0] != 0 or top < LOWEST_OPEN_AGE:
        raise InputError(
            f"{source}: the ages must start at 0 in every year, and the open group at "
            f"{LOWEST_OPEN_AGE} or later; they run from {bounds[0]} to {top}. Give all ages."
        )
    widest = max(int(np.diff(bounds[row]).max(initial=1)) for row in given)
    if widest > 1:
        caution = " Groups this wide make the ages rough guesses." if widest > 10 else ""
        notes.add(
            "ages_split",
            f"Split age groups of up to {widest} years into single ages, keeping each group's "
            f"total.{caution}",
        )
    if given.all() and bounds[-1] == top:
        return counts, bounds
    single = np.zeros((*counts.shape[:-1], top + 1))
    for year in reversed(range(len(given))):
        split = split_ages(counts[:, year][..., given[year]], bounds[given[year]])
        if (own_top := split.shape[-1] - 1) >= top:
            single[:, year] = group_ages(split, np.arange(top + 1))
        else:
            shape = np.broadcast_to(single[:, year + 1].sum(axis=0), single[:, year].shape)
            single[:, year] = split_like(split, np.arange(own_top + 1), shape)
    notes.add(
        "ages_aligned",
        f"The age groups of {source} change between years. All were brought to single ages up to "
        f"{top}+, a wider open group taking the shape of the next year's.",
    )
    return single, np.arange(top + 1)
