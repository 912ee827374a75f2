"""Start each area from its own count: the factor by which it differs from what the rates give."""

import numpy as np
import pandas as pd

from geoproj.api.derived.ages import END_OF_LIFE
from geoproj.api.derived.tables import VALUE, Reader
from geoproj.demography.ages import split_ages
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.result.derived.record import Figure, Place, Schedule
from geoproj.study.keys.derived import DerivedSection
from geoproj.tables.record import Tidy
from geoproj.territory.codes import aligned
from geoproj.territory.record import Territory

# Counts that differ from the rates by more than this factor, over all areas, are of something else.
MOST_FACTOR = 3


def figure_in(figure: Figure, territory: Territory, year: int) -> pd.DataFrame:
    """A figure's counts by area in a year that was counted. An area not yet founded has NaN."""
    counts = territory.counts.sel(year=[year]).to_numpy()
    is_counted = pd.Series(~np.isnan(counts).any(axis=(1, 2, 3)), territory.codes)
    people = split_ages(np.nan_to_num(counts), territory.register.bounds)
    parts = []
    for parent, rows in territory.families():
        place = Place(parent, territory.codes[rows], np.array([year]))
        found = figure.applied(people[rows], place)
        parts.append(pd.DataFrame({name: each[:, 0] for name, each in found.items()}, place.codes))
    return pd.concat(parts).reindex(territory.codes).where(is_counted, axis=0)


def factors(figure: Figure, section: DerivedSection, reader: Reader) -> Schedule:
    """Each area's observed count over its expected one, in the year of the count."""
    territory = reader.territory
    observed, year, source = _observed(section, reader)
    expected = figure_in(figure, territory, year)[figure.name]
    is_usable = observed.notna() & (expected > 0)
    both = pd.DataFrame({"observed": observed, "expected": expected})[is_usable]
    counted, by_rates = both.sum()
    if not by_rates / MOST_FACTOR < counted < by_rates * MOST_FACTOR:
        raise InputError(
            Message(
                "{source}: it counts {counted:,.0f} in {year}, where the rates of "
                "[derived.{name}] give {by_rates:,.0f}. Check that both measure the same thing, "
                "in the same unit.",
                source=source,
                counted=counted,
                year=year,
                name=figure.name,
                by_rates=by_rates,
            )
        )
    parents = territory.areas["parent"]
    sums = both.groupby(parents).sum()
    of_parent = parents.map(sums["observed"] / sums["expected"]).fillna(counted / by_rates)
    if len(others := territory.codes[~is_usable]):
        reader.notes.add(
            "derived_assumed",
            Message(
                "{source}: in {year} there is no count, or nobody to whom the rates apply, in "
                "{others}. There the rates were scaled as in the parent's other areas.",
                source=source,
                year=year,
                others=listing(others),
            ),
            others,
        )
    factor = (observed / expected).where(is_usable, of_parent).reindex(territory.codes)
    return Schedule.by_area(territory.codes, factor.to_numpy()[:, None, None])


def _observed(section: DerivedSection, reader: Reader) -> tuple[pd.Series, int, str]:
    """The counts by area, their year, and the table's name."""
    territory = reader.territory
    table = _of_ages(reader.table(section.observed, "observed"), section.ages)
    source = table.source
    if "code" not in table and len(territory.codes) > 1:
        raise InputError(
            Message(
                "{source}: there is no column 'code'. Give the count of each area.", source=source
            )
        )
    year = territory.jump_off
    if "year" in table:
        usable = np.intersect1d(table["year"][table[VALUE].notna()], territory.register.years)
        if not len(usable):
            raise InputError(
                Message(
                    "{source}: it counts in {years}, and the population is known from {first_year} "
                    "to {year}. Give a count of a year that the population has.",
                    source=source,
                    years=listing(np.unique(table["year"])),
                    first_year=territory.register.years[0],
                    year=year,
                )
            )
        year = int(usable[-1])
        table = table.where(table["year"] == year)
    else:
        reader.notes.add(
            "derived_assumed",
            Message(
                "{source}: it has no column 'year', so its counts were taken as those of {year}. "
                "Add the column if they are older.",
                source=source,
                year=year,
            ),
        )
    counts = _by_area(table, reader)
    observed = counts.reindex(territory.codes)
    if observed.isna().all():
        raise InputError(
            Message(
                "{source}: its codes ({counts}) give a count for none of the population's "
                "({codes}). Use the same codes.",
                source=source,
                counts=listing(counts.index, 4),
                codes=listing(territory.codes, 4),
            )
        )
    return observed, year, source


def _by_area(table: Tidy, reader: Reader) -> pd.Series:
    """Add the counts up over any sexes and ages, and over the members of any groupings."""
    areas = reader.inputs.areas
    codes = reader.territory.codes
    if "code" not in table:
        table = table.with_rows(table.rows.assign(code=codes[0]))
    table = aligned(table, areas.labels["name"].to_dict())
    if areas.members is None or table["code"].isin(codes).all():
        return _complete_sums(table[VALUE], table["code"].astype(str))
    table = aligned(table, {code: code for code in areas.members.index})
    of_members = _complete_sums(table[VALUE], table["code"].astype(str))
    return _complete_sums(of_members.reindex(areas.members.index), areas.members)


def _of_ages(table: Tidy, ages: tuple[int, int]) -> Tidy:
    """Counts by age may hold other stages too, which are left out."""
    if "age" not in table:
        return table
    first, last = ages
    starts = np.unique(table["age"])
    cuts_first = first not in starts and first > starts[0]
    end_of_table = table.age_ends.get(int(starts[-1]), starts[-1])
    cuts_last = last < min(end_of_table, END_OF_LIFE) and last + 1 not in starts
    if cuts_first or cuts_last:
        raise InputError(
            Message(
                "{source}: its age groups, which start at {starts}, cut across the figure's ages. "
                "Give each area's count for those ages alone.",
                source=table.source,
                starts=listing(starts),
            )
        )
    return table.where((table["age"] >= first) & ((table["age"] <= last) | (last >= END_OF_LIFE)))


def _complete_sums(values: pd.Series, keys: pd.Series) -> pd.Series:
    """A sum that lacks a part is missing."""
    return values.groupby(keys).sum().mask(values.isna().groupby(keys).any())
