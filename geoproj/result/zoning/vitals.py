"""The fertility and life expectancy of zones, from what a finished result holds of its areas."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoproj.demography.ages import aged, group_ages, ratio, split_ages
from geoproj.demography.measures import years_lived
from geoproj.demography.schedules import PAST_FERTILE
from geoproj.demography.survival import mortality_of_years_lived
from geoproj.messages import Message
from geoproj.methods.record import Block
from geoproj.methods.vitals import MEASURES, Vitals
from geoproj.notes import Notes
from geoproj.present.findings import Findings
from geoproj.result.storage.tables import as_frame
from geoproj.result.zoning.record import shared_out
from geoproj.territory.register import NO_SEX

# Years. Stored age groups that are wider than this cannot be split finely enough for rates.
WIDEST_GROUP = 5


def with_vitals(
    blocks: Iterable[Block], findings: Findings, shares: pd.DataFrame, notes: Notes
) -> Iterator[Block]:
    """Give each block of zones its measures. `shares` divides the areas among the zones."""
    # Results of an earlier release have none of these figures.
    if not findings.has_ages or MEASURES[0] not in findings.known:
        yield from blocks
        return
    source = _Source(
        findings,
        shares,
        _by_zone(findings, "births", "age", "births", shares),
        _by_zone(findings, "events", "cohort", "deaths", shares),
        findings.columns("indicators", ["code", "year", *MEASURES]).set_index("code").sort_index(),
        notes,
    )
    for block in blocks:
        yield replace(block, vitals=source.vitals_of(block))


def _by_zone(
    findings: Findings, name: str, age: str, column: str, shares: pd.DataFrame
) -> pd.DataFrame | None:
    """Add a table up into a row for each zone, and a column for each (year, [sex,] age)."""
    if name not in findings.names:
        return None
    parts = []
    for piece in findings.pieces(name, None):
        keys = [key for key in ("year", "sex", age) if key in piece.column_names]
        rows = as_frame([piece.select(["code", *keys, column])])
        by_area = rows.groupby(["code", *keys])[column].sum().unstack(keys)
        parts.append(shared_out(by_area, shares))
    return pd.concat(parts).groupby("code").sum()


def _cube(table: pd.DataFrame, block: Block, *labels: np.ndarray) -> np.ndarray:
    """A block's rows of a table by zone, as an array by (zone, year, *labels)."""
    columns = pd.MultiIndex.from_product([block.years[:-1], *labels])
    rows = table.reindex(index=block.codes, columns=columns, fill_value=0.0)
    return rows.to_numpy().reshape(len(rows), *columns.levshape)


@dataclass(frozen=True)
class _Source:
    """A result, with its births and any deaths by cohort added up by zone."""

    findings: Findings
    shares: pd.DataFrame
    births: pd.DataFrame | None
    deaths: pd.DataFrame | None
    of_areas: pd.DataFrame
    notes: Notes

    def vitals_of(self, block: Block) -> Vitals:
        exposed = _mean_stock(block)
        births = self._births_of(block)
        deaths = self._deaths_of(block, exposed)
        vitals = Vitals(*exposed.shape[:2])
        for at in range(exposed.shape[1]):
            of_year = (None if events is None else events[:, at] for events in (births, deaths))
            vitals.add(at, exposed[:, at], *of_year)
        if np.diff(self.findings.age_bounds).max(initial=0) > WIDEST_GROUP:
            for values in (*vitals.areas.values(), *vitals.whole.values()):
                values[:] = np.nan

        areas = self.shares[self.shares["zone"].isin(block.codes) & (self.shares["share"] > 0)]
        estimated = {name: values.copy() for name, values in vitals.whole.items()}
        self._copy(areas.groupby("code", as_index=False)[["share"]].sum(), vitals.whole, 0)
        # What the estimate misses for the whole parent, it is taken to miss in each zone.
        for name, values in vitals.areas.items():
            values += np.nan_to_num(vitals.whole[name] - estimated[name])
        is_new = np.ones(len(block.codes), dtype=bool)
        for zone, members in areas.groupby("zone"):
            row = block.codes.get_loc(zone)
            is_new[row] = not self._copy(members, vitals.areas, row)
        self._note_estimates(vitals, is_new)
        return vitals

    def _copy(self, members: pd.DataFrame, columns: dict[str, np.ndarray], row: int) -> bool:
        """A zone that is exactly one area, or one parent, keeps the figures that it had."""
        if members.empty or not np.allclose(members["share"], 1):
            return False
        parents = self.findings.areas["parent"]
        first = members["code"].iloc[0]
        if len(members) == 1:
            figures = self.of_areas.loc[first:first]
        elif set(members["code"]) == set(parents.index[parents == parents[first]]):
            totals = self.findings.table("totals")
            figures = totals[totals["parent"] == parents[first]]
        else:
            return False
        values = figures.sort_values("year")[list(MEASURES)].to_numpy()[:-1]
        for name, yearly in zip(MEASURES, values.T, strict=True):
            # A parent has figures at a size at which an area has none.
            columns[name][row] = np.where(np.isnan(yearly), columns[name][row], yearly)
        return True

    def _births_of(self, block: Block) -> np.ndarray | None:
        """Births by (zone, year, mother's cohort)."""
        if self.births is None:
            return None
        bounds = np.array(self.findings.age_bounds)
        births = split_ages(_cube(self.births, block, bounds), bounds)
        if bounds[-1] >= len(bounds) and bounds[-1] > PAST_FERTILE:
            # The group that starts at the last fertile age has all its births in that one.
            births[..., PAST_FERTILE] = births[..., PAST_FERTILE:].sum(axis=-1)
            births[..., PAST_FERTILE + 1 :] = 0
        return births

    def _deaths_of(self, block: Block, exposed: np.ndarray) -> np.ndarray | None:
        """Deaths by (zone, year, sex, cohort). If not kept, they take their parents' ages."""
        if block.components["unsplit"].any():
            return None
        if self.deaths is not None:
            sexes = block.population["sex"].to_numpy()
            cohorts = np.arange(-1, self.deaths.columns.get_level_values("cohort").max() + 1)
            labels = (cohorts,) if tuple(sexes) == NO_SEX else (sexes, cohorts)
            deaths = _cube(self.deaths, block, *labels).reshape(*exposed.shape[:-1], -1)
            return group_ages(deaths, np.arange(exposed.shape[-1]))
        if "rates" not in self.findings.names:
            return None
        expected = exposed * self._mortality_of(block, exposed.shape[1:])
        level = ratio(block.components["deaths"], expected.sum(axis=(2, 3)))
        return expected * level[..., None, None]

    def _mortality_of(self, block: Block, shape: tuple[int, ...]) -> np.ndarray:
        """Each zone's mean of its areas' parents' rates, weighted by the people from each."""
        areas = self.shares[self.shares["zone"].isin(block.codes)]
        people = self.findings.columns("indicators", ["code", "population"], block.years[0])
        weights = areas["share"] * areas["code"].map(people.set_index("code")["population"])
        parents = areas["code"].map(self.findings.areas["parent"])
        by_parent = weights.groupby([areas["zone"], parents]).sum().unstack(fill_value=0.0)
        by_parent = by_parent.reindex(block.codes, fill_value=0.0)

        rates = self.findings.table("rates")
        mixed = np.zeros((len(block.codes), *shape))
        for parent, weight in by_parent.items():
            own = rates[rates["code"] == parent] if "code" in rates else rates
            # The table is in the order of year, sex and age, with the men first.
            mortality = own["mortality"].to_numpy().reshape(*shape[:-1], -1)
            if mortality.shape != shape:
                lived = group_ages(years_lived(mortality), np.arange(shape[-1]))
                mortality = mortality_of_years_lived(lived)
            mixed += weight.to_numpy()[:, None, None, None] * mortality
        return ratio(mixed, by_parent.sum(axis=1).to_numpy()[:, None, None, None])

    def _note_estimates(self, vitals: Vitals, is_new: np.ndarray) -> None:
        has_new = {name: np.isfinite(each[is_new]).any() for name, each in vitals.areas.items()}
        if self.findings.options["round"] and any(has_new.values()):
            self.notes.add(
                "indicators_from_rounded",
                Message(
                    "The fertility and life expectancy of a new zone are computed from rounded "
                    "counts, which makes those of a small zone rough. Run without --round to "
                    "avoid that."
                ),
            )
        if self.deaths is None and has_new["life_expectancy"]:
            self.notes.add(
                "expectancy_estimated",
                Message(
                    "The life expectancy of a new zone is estimated from its deaths and the "
                    "parent's death rates by age. For the projection's own figure, run it with "
                    "--events."
                ),
            )


def _mean_stock(block: Block) -> np.ndarray:
    """The mean of each year's first and last stock, by (zone, year, sex, cohort)."""
    population = block.population
    stocks = (population.sum("group") if "group" in population.dims else population).to_numpy()
    start, end = aged(stocks[:, :-1]), stocks[:, 1:]
    # Births are not stored by sex, so they are shared as the infants are at the year's end.
    infants = end[..., 0]
    by_sex = ratio(infants, infants.sum(axis=-1, keepdims=True), 1 / infants.shape[-1])
    start[..., 0] = block.components["births"][..., None] * by_sex
    return (start + end) / 2
