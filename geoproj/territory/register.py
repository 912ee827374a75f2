"""The observed population as one array, with every hole in it reported."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from geoproj.demography.ages import between_counts, group_ages, ratio, split_ages, split_like
from geoproj.demography.survival import standard_survivors
from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.raw import blocks, occurring, position_type, recoded
from geoproj.tables.record import Tidy
from geoproj.territory.checks.holes import presence

SEXES = ("male", "female")
# The sex, and the code, of a table that has no such column.
NO_SEX = ("total",)
ONE_AREA = "total"
# In years. An open group that starts earlier would hide mothers, and nobody lives past the second.
LOWEST_OPEN_AGE = 50
HIGHEST_OPEN_AGE = 120
# A longer series comes from a mistyped year, and a larger array would take over 4 GB.
MOST_YEARS = 300
MOST_CELLS = 600_000_000


@dataclass(frozen=True)
class Register:
    """The counts by (code, year, sex, age), which are NaN while an area does not exist.

    `age` holds the lower bounds of the age groups. `broken` is by (code, year), and true where
    the change into that year is not all demographic. Where the series has `breaks`, the counts
    before each of them are on the later level, and `as_counted` keeps them as they were given.
    `breaks_by_parent` says which of them each parent has.
    """

    counts: xr.DataArray
    broken: np.ndarray
    source: str
    breaks: tuple[int, ...] = ()
    as_counted: xr.DataArray | None = None
    breaks_by_parent: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def codes(self) -> pd.Index:
        """The areas' codes."""
        return self.counts.indexes["code"]

    @property
    def years(self) -> np.ndarray:
        """The years that have a count."""
        return self.counts.coords.variables["year"].to_numpy()

    @property
    def bounds(self) -> np.ndarray:
        """The lower bounds of the age groups."""
        return self.counts.coords.variables["age"].to_numpy()

    @property
    def has_ages(self) -> bool:
        """Whether the people are counted by age. If not, they are all one group, from 0 up."""
        return len(self.bounds) > 1

    def require_ages(self, needed_by: str) -> None:
        """Refuse a table of totals, in the name of the method or the job that needs ages."""
        if not self.has_ages:
            raise InputError(
                Message(
                    "{needed_by} needs ages, and {source} has no column 'age'. Give the "
                    "population by age, or name that column with --column age=NAME.",
                    needed_by=needed_by,
                    source=self.source,
                )
            )

    @property
    def sexes(self) -> tuple[str, ...]:
        """Both sexes, or only `total`."""
        return tuple(map(str, self.counts["sex"].to_numpy()))

    @property
    def totals(self) -> np.ndarray:
        """The population by (code, year)."""
        return self.counts.to_numpy().sum(axis=(2, 3))

    @property
    def rebasing(self) -> np.ndarray:
        """The factor by which breaks have multiplied each total, by (code, year)."""
        if self.as_counted is None:
            return np.ones(self.broken.shape)
        return ratio(self.totals, self.as_counted.to_numpy().sum(axis=(2, 3)), 1.0)

    def take(self, rows: np.ndarray) -> "Register":
        """Keep the areas at these positions."""
        return self._part({"code": rows}, self.broken[rows])

    def until(self, year: int) -> "Register":
        """Keep the counts up to and including this year."""
        kept = slice(int((self.years <= year).sum()))
        return self._part({"year": kept}, self.broken[:, kept])

    def _part(self, places: dict[str, np.ndarray | slice], broken: np.ndarray) -> "Register":
        as_counted = None if self.as_counted is None else self.as_counted.isel(places)
        return replace(self, counts=self.counts.isel(places), broken=broken, as_counted=as_counted)

    def yearly(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the counts of every year by single age, and which steps between them can be used.

        The counts are by (year, area, sex, age) and the steps by (year, area). Years between two
        counts are filled in along cohorts.
        """
        counts = np.moveaxis(self.counts.to_numpy(), 1, 0)
        present = ~np.isnan(counts[:, :, 0, 0])
        is_comparable = present[:-1] & present[1:] & ~self.broken.T[1:]
        gaps = np.diff(self.years)
        single = split_ages(np.nan_to_num(counts), self.bounds)
        if (gaps > 1).any():
            survivors = standard_survivors(len(self.sexes), int(self.bounds[-1]))
            filled = [
                between_counts(earlier, later, int(gap), survivors)[1:]
                for earlier, later, gap in zip(single[:-1], single[1:], gaps, strict=True)
            ]
            single = np.concatenate([single[:1], *filled])
        return np.ascontiguousarray(single), np.repeat(is_comparable, gaps, axis=0)


def register_from(table: Tidy, notes: Notes, *, ages_needed: bool = True) -> Register:
    """Arrange a tidy table of counts. Where age groups change, the last year's open age holds."""
    source = table.source
    for column in ["year", "age"] if ages_needed else ["year"]:
        if column not in table:
            raise InputError(
                Message(
                    "{source}: there is no column '{column}'. Add it, or name it with --column "
                    "{column}=NAME.",
                    source=source,
                    column=column,
                )
            )
    table = table.where(table["population"].notna()) if table["population"].hasnans else table
    if not len(table):
        raise InputError(
            Message("{source}: every count is missing. Export the table again.", source=source)
        )
    area, codes = positions(table, "code", ONE_AREA)
    year, years = positions(table, "year", 0)
    age, bounds = positions(table, "age", 0)
    sexes = SEXES if "sex" in table else NO_SEX
    sex = (table["sex"] == "female").to_numpy() if "sex" in table else np.zeros(len(table), bool)
    shape = (len(codes), len(years), len(sexes), len(bounds))
    span = years[-1] - years[0] + 1
    if span > MOST_YEARS or len(codes) * span * len(sexes) * len(bounds) > MOST_CELLS:
        raise InputError(
            Message(
                "{source}: {areas} from {first_year} to {last_year} are past the limit of "
                "{most_years} years or {most_cells:,} cells. Check the years and the codes.",
                source=source,
                areas=counted(len(codes), "area", "areas"),
                first_year=years[0],
                last_year=years[-1],
                most_years=MOST_YEARS,
                most_cells=MOST_CELLS,
            )
        )
    counts = np.full(shape, np.nan)
    people = table["population"].to_numpy()
    for rows in blocks(len(people)):
        places = np.ravel_multi_index((area[rows], year[rows], sex[rows], age[rows]), shape)
        counts.ravel()[places] = people[rows]
    labels: dict[str, np.ndarray | list[str]] = {
        "code": codes.astype(object),
        "year": years,
        "sex": list(sexes),
        "age": bounds,
    }
    ages_given = ~np.isnan(counts).all(axis=(0, 2))
    present = presence(xr.DataArray(counts, labels, list(labels)), ages_given, source)
    if ages_needed:
        counts[np.isnan(counts)] = 0
        counts, labels["age"] = _common_ages(counts, bounds, ages_given, source, notes)
    if (np.diff(years) > 1).any():
        how = Message("along cohorts") if ages_needed else Message("on straight lines")
        notes.add(
            "years_filled",
            Message(
                "{source} has the years {years}. Those between were filled in {how}.",
                source=source,
                years=listing(years, 12),
                how=how,
            ),
        )
    counts[~present] = np.nan
    nothing_broken = np.zeros(present.shape, dtype=bool)
    return Register(xr.DataArray(counts, labels, list(labels)), nothing_broken, source)


def register_of_population(table: Tidy, notes: Notes) -> Register:
    """Arrange the table that is to be projected, which is one of totals if it has no ages."""
    return register_from(table, notes, ages_needed="age" in table)


def positions(table: Tidy, column: str, default: object) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's place among a column's sorted values, and those values."""
    if column not in table:
        return np.zeros(len(table), dtype=int), np.array([default])
    cells = table[column]
    if isinstance(cells.dtype, pd.CategoricalDtype):
        places = cells.cat.codes.to_numpy()
        values = np.asarray(cells.cat.categories)
    else:
        places, values = _factorised(cells)
    used = np.flatnonzero(occurring(places, len(values)))
    order = used[np.argsort(values[used])]
    if np.array_equal(order, np.arange(len(values))):
        return places, values
    ranks = np.zeros(len(values), dtype=places.dtype)
    ranks[order] = np.arange(len(order))
    return recoded(places, ranks), values[order]


def _factorised(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's place among some values. Years and ages need no search for theirs."""
    numbers = cells.to_numpy()
    if numbers.dtype.kind == "i" and len(numbers):
        least, most = int(numbers.min()), int(numbers.max())
        if most - least < len(numbers):
            places = np.empty(len(numbers), dtype=position_type(most - least))
            np.subtract(numbers, least, out=places, casting="unsafe")
            return places, np.arange(least, most + 1)
    places, values = pd.factorize(cells)
    return places, np.asarray(values)


def with_zeros(table: Tidy) -> Tidy:
    """Add the rows that a table leaves out because they hold nobody."""
    if not {"code", "year", "age"} <= set(table):
        return table
    rows = table.rows
    grid = rows[["code", "year"]].drop_duplicates().merge(rows[["year", "age"]].drop_duplicates())
    for column in ("sex", "group"):
        if column in rows:
            grid = grid.merge(rows[[column]].drop_duplicates(), how="cross")
    return table.with_rows(grid.merge(rows, how="left").fillna({"population": 0}))


def _common_ages(
    counts: np.ndarray, bounds: np.ndarray, given: np.ndarray, source: str, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Bring all years to the same ages. `given` says which (year, age group) the table has."""
    top = min(int(bounds[given[-1]][-1]), HIGHEST_OPEN_AGE)
    if not given[:, 0].all() or bounds[0] != 0 or top < LOWEST_OPEN_AGE:
        raise InputError(
            Message(
                "{source}: the ages must start at 0 in every year, and the open group at "
                "{lowest_open_age} or later; they run from {first_bound} to {top}. Give all ages.",
                source=source,
                lowest_open_age=LOWEST_OPEN_AGE,
                first_bound=bounds[0],
                top=top,
            )
        )
    widest = max(int(np.diff(bounds[row]).max(initial=1)) for row in given)
    if widest > 1:
        caution = Message(" Groups this wide make the ages rough guesses.") if widest > 10 else ""
        notes.add(
            "ages_split",
            Message(
                "Split age groups of up to {widest} years into single ages, keeping each group's "
                "total.{caution}",
                widest=widest,
                caution=caution,
            ),
        )
    if given.all() and bounds[-1] == top:
        return counts, bounds
    single = np.zeros((*counts.shape[:-1], top + 1))
    for year in reversed(range(len(given))):
        split = split_ages(counts[:, year][..., given[year]], bounds[given[year]])
        own_top = split.shape[-1] - 1
        if own_top >= top:
            single[:, year] = group_ages(split, np.arange(top + 1))
        else:
            next_year = np.broadcast_to(single[:, year + 1].sum(axis=0), single[:, year].shape)
            single[:, year] = split_like(split, np.arange(own_top + 1), next_year)
    notes.add(
        "ages_aligned",
        Message(
            "The age groups of {source} change between years. All were brought to single ages up "
            "to {top}+, a wider open group taking the shape of the next year's.",
            source=source,
            top=top,
        ),
    )
    return single, np.arange(top + 1)
