"""Cut a table of flows into years and age groups, and find the people who could have moved."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.mobility.flows import areas_of, check_areas, flows_between_areas
from geoproj.notes import Notes
from geoproj.spatial.alignment import as_codes


class Strata:
    """Checked flows, to be measured for each year and perhaps each age group.

    Every stratum has the areas of the whole table, so that their measures can be compared.
    """

    def __init__(self, flows: pd.DataFrame, by_age: bool = False) -> None:
        self.notes = Notes()
        self.table = flows_between_areas(flows, notes=self.notes, by_age=by_age)
        self.codes = areas_of(self.table)
        self.keys = ["year", "age"] if by_age else ["year"]
        self._has_years = "year" in flows
        self._sexes = set(flows.get("sex", ()))

    def measure(self, of_stratum: Callable[[pd.DataFrame], dict[str, float]]) -> pd.DataFrame:
        """Measure each stratum's flows, whose ends are given as positions in `codes`."""
        placed = self.table.assign(
            origin=self.codes.get_indexer(self.table["origin"]),
            destination=self.codes.get_indexer(self.table["destination"]),
        )
        return self.tabulate(placed, of_stratum)

    def tabulate(
        self,
        table: pd.DataFrame,
        of_stratum: Callable[[pd.DataFrame], dict[str, float]],
        keys: list[str] | None = None,
    ) -> pd.DataFrame:
        """Make the result, with a row of measures for each stratum of `table`."""
        keys = keys or self.keys
        rows = [
            dict(zip(keys, labels, strict=True)) | of_stratum(stratum)
            for labels, stratum in table.groupby(keys)
        ]
        return self.finished(pd.DataFrame(rows))

    def finished(self, result: pd.DataFrame) -> pd.DataFrame:
        """Attach the notes, and drop the year of flows that had none."""
        if not self._has_years:
            result = result.drop(columns="year")
        result.attrs = {"notes": [note.message for note in self.notes]}
        return result

    def by_area(self, population: pd.DataFrame | None = None) -> pd.DataFrame:
        """Count each area's `arrivals`, `departures` and perhaps `population` in each stratum."""
        labels = [np.unique(self.table[key]) for key in self.keys]
        index = pd.MultiIndex.from_product([self.codes, *labels], names=["code", *self.keys])
        found = pd.DataFrame(index=index)
        for name, end in [("arrivals", "destination"), ("departures", "origin")]:
            moves = self.table.groupby([end, *self.keys])["flow"].sum()
            found[name] = moves.reindex(index, fill_value=0).to_numpy()
        found = found.reset_index()
        if population is not None:
            found["population"] = self.mean_population(population, found[["code", *self.keys]])
        return found

    def mean_population(self, population: pd.DataFrame, cells: pd.DataFrame) -> np.ndarray:
        """Average the population at the year's two ends, or take its start if the end is unknown.

        `cells` has `code`, `year` and perhaps `age`.
        """
        stocks = self._stocks(population, list(cells.columns))
        timeless = [key for key in cells.columns if key != "year"]
        if not self._has_years or "year" not in population:
            latest = stocks.groupby(timeless, as_index=False)["population"].last()
            return cells.merge(latest, how="left")["population"].to_numpy(float)

        start = cells.merge(stocks, how="left")["population"].to_numpy(float)
        next_year = cells.assign(year=cells["year"] + 1)
        end = next_year.merge(stocks, how="left")["population"].to_numpy(float)
        if len(uncounted := np.unique(cells["year"][np.isnan(start)])):
            self.notes.add(
                "population_lacks_years",
                Message(
                    "The population lacks some or all areas in {uncounted}. The measures that "
                    "need it are blank there.",
                    uncounted=listing(uncounted),
                ),
            )
        return np.where(np.isnan(end), start, (start + end) / 2)

    def _stocks(self, population: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        needed = [name for name in (*keys, "population") if name != "year"]
        if absent := [name for name in needed if name not in population]:
            raise InputError(
                Message(
                    "The population has no column {absent}. Read it with read_population.",
                    absent=listing(absent),
                )
            )
        if (population["population"] < 0).any():
            raise InputError(Message("Some of the population's counts are negative. Correct them."))
        if len(self._sexes) == 1 and len(set(population.get("sex", ()))) > 1:
            self.notes.add(
                "flows_of_one_sex",
                Message(
                    "The flows are of one sex and the population is of both, so rates are too "
                    "low. Give the population of that sex alone."
                ),
            )

        stocks = pd.DataFrame({"code": as_codes(population["code"])})
        counted = pd.Index(stocks["code"].unique())
        check_areas(self.table, counted, Message("the population"), self.notes)
        if len(counted) > len(self.codes):
            self.notes.add(
                "population_left_out",
                Message(
                    "Rates leave out the people of areas that the flows never name. To count such "
                    "an area, give it a row with a flow of 0."
                ),
            )
        stocks["year"] = population["year"].to_numpy() if "year" in population else 0
        stocks["population"] = population["population"].to_numpy()
        if "age" in keys:
            stocks["age"] = self._age_groups(population["age"].to_numpy())
            stocks = stocks[stocks["age"] >= 0]
        return stocks.groupby(keys, as_index=False)["population"].sum()

    def _age_groups(self, ages: np.ndarray) -> np.ndarray:
        """Find the flows' group of each age. Those younger than the first group get -1."""
        bounds = np.unique(self.table["age"])
        if len(unmatched := np.setdiff1d(bounds, ages)):
            raise InputError(
                Message(
                    "The flows have age groups that start at {unmatched}, and the population has "
                    "none that does. Merge the flows' groups to match the population's.",
                    unmatched=listing(unmatched),
                )
            )
        group = np.searchsorted(bounds, ages, side="right") - 1
        return np.where(group >= 0, bounds[group], -1)


def explained(observed: np.ndarray, fitted: np.ndarray, weights: np.ndarray | None = None) -> float:
    """Find the share of the variance that a fit explains, which is blank if there is none."""
    mean = np.average(observed, weights=weights)
    variance = np.average((observed - mean) ** 2, weights=weights)
    unexplained = np.average((observed - fitted) ** 2, weights=weights)
    return float(1 - unexplained / variance) if variance > 0 else np.nan
