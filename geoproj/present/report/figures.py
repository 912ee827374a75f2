"""Every figure that a report shows, as arrays with a row for each place, before any rounding."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoproj.demography.scaling import ONE_PERSON
from geoproj.present.findings import KEYS, Findings

COMPONENTS = ("births", "deaths", "external", "unsplit", "internal", "adjustment")
# The counts of people, which add up from parents to the whole.
PEOPLE = ("population", "age_0_14", "age_15_64", "age_65_plus", "age_85_plus", "school_age")
STRUCTURE = ("share_65_plus", "ageing_index", "dependency_ratio", "mean_age")
SERIES_BREAK = "series_break"
# A pyramid with more bars than this is drawn in groups of five years.
MOST_BARS = 30


@dataclass(frozen=True)
class Places:
    """The order of the rows: the areas by code, then the parents by code, then the whole."""

    areas: pd.Index
    parents: pd.Index
    # Each area's position in `parents`.
    parent_of: np.ndarray

    @classmethod
    def of(cls, findings: Findings) -> "Places":
        areas = findings.areas.sort_index()
        parents = pd.Index(list(findings.parents))
        return cls(areas.index, parents, parents.get_indexer(areas["parent"]))

    @property
    def whole_row(self) -> int:
        return len(self.areas) + len(self.parents)

    def parent_rows(self, parents: Iterable[str]) -> np.ndarray:
        return len(self.areas) + self.parents.get_indexer(list(parents))

    def with_sums(self, of_areas: np.ndarray) -> np.ndarray:
        """Add the parents' rows and the whole's. A sum is unknown if any of its parts is."""
        sums = [of_areas[self.parent_of == at].sum(axis=0) for at in range(len(self.parents))]
        return np.concatenate([of_areas, sums, [of_areas.sum(axis=0)]])


@dataclass(frozen=True)
class Yearly:
    """Some columns, each with a row for each place and a column for each year."""

    years: list[int]
    columns: dict[str, np.ndarray]


@dataclass(frozen=True)
class Pyramids:
    """`cells` is by place, sex, age group and year. `ages` are the groups' lower bounds."""

    sexes: list[str]
    ages: list[int]
    cells: np.ndarray


@dataclass(frozen=True)
class Figures:
    """What the result's tables hold, each of them read once for all the pages."""

    places: Places
    series: Yearly
    scenarios: dict[str, Yearly]
    components: Yearly
    past: Yearly | None
    pyramids: Pyramids | None

    @classmethod
    def of(cls, findings: Findings) -> "Figures":
        places = Places.of(findings)
        years = list(range(findings.options["from"], findings.options["to"] + 1))
        return cls(
            places,
            _series(findings, places, years),
            {name: _series(each, places, years) for name, each in findings.scenarios.items()},
            _counts(findings.table("components"), places, years[:-1], COMPONENTS),
            _past(findings, places),
            _pyramids(findings, places, years) if findings.has_ages else None,
        )

    def people(self) -> pd.DataFrame:
        """The population, with a row for each area and a column for each year."""
        of_areas = self.series.columns["population"][: len(self.places.areas)]
        return pd.DataFrame(of_areas, self.places.areas, self.series.years)

    def total(self, parent: str | None, scenario: str | None = None) -> pd.DataFrame:
        """The indicators of one parent, or of the whole, with a row for each year."""
        series = self.series if scenario is None else self.scenarios[scenario]
        row = self.places.whole_row if parent is None else self.places.parent_rows([parent])[0]
        columns = {name: values[row] for name, values in series.columns.items()}
        return pd.DataFrame(dict.fromkeys(PEOPLE, np.nan) | columns, series.years)


def _grids(
    table: pd.DataFrame, key: str, labels: pd.Index, years: list[int], names: Iterable[str]
) -> dict[str, np.ndarray]:
    """Lay out each column by label and year. What the table lacks is NaN."""
    rows = labels.get_indexer(table[key].astype(str))
    steps = pd.Index(years).get_indexer(table["year"])
    wanted = (rows >= 0) & (steps >= 0)
    grids = {}
    for name in names:
        grids[name] = np.full((len(labels), len(years)), np.nan)
        if name in table:
            values = table[name].to_numpy(float, na_value=np.nan)
            grids[name][rows[wanted], steps[wanted]] = values[wanted]
    return grids


def _counts(table: pd.DataFrame, places: Places, years: list[int], names: Iterable[str]) -> Yearly:
    grids = _grids(table, "code", places.areas, years, names)
    return Yearly(
        years,
        {name: places.with_sums(grid) for name, grid in grids.items() if np.isfinite(grid).any()},
    )


def _past(findings: Findings, places: Places) -> Yearly | None:
    if "observed" not in findings.names:
        return None
    table = findings.table("observed")
    years = sorted(table["year"].unique().tolist())
    counts = _counts(table, places, years, PEOPLE).columns
    own = _grids(table, "code", places.areas, years, (*STRUCTURE, SERIES_BREAK))
    people = counts["population"][: len(places.areas)]
    years_lived = places.with_sums(np.where(people < ONE_PERSON, 0, people * own["mean_age"]))
    unknown = dict.fromkeys(PEOPLE, np.full(years_lived.shape, np.nan))
    of_sums = _structure(unknown | counts, years_lived)
    ratios = {name: np.vstack([own[name], of_sums[name][len(people) :]]) for name in STRUCTURE}
    breaks = places.with_sums(np.nan_to_num(own[SERIES_BREAK])) > 0
    return Yearly(years, counts | ratios | {SERIES_BREAK: breaks.astype(float)})


def _structure(counts: dict[str, np.ndarray], years_lived: np.ndarray) -> dict[str, np.ndarray]:
    """The indicators of the age structure that follow from the sums of several places."""
    people, young, old = counts["population"], counts["age_0_14"], counts["age_65_plus"]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "share_65_plus": 100 * old / people,
            "ageing_index": 100 * old / young,
            "dependency_ratio": 100 * (young + old) / counts["age_15_64"],
            "mean_age": years_lived / people,
        }


def _series(findings: Findings, places: Places, years: list[int]) -> Yearly:
    """The indicators that some place has, and the population's limits even if none has them."""
    table = findings.table("indicators")
    names = [name for name in table.select_dtypes("number") if name not in KEYS]
    of_areas = _grids(table, "code", places.areas, years, names)
    of_parents = _grids(findings.table("totals"), "parent", places.parents, years, names)
    of_whole = _whole(findings, of_parents)
    unknown = np.full(len(years), np.nan)
    columns = {
        name: np.vstack([of_areas[name], of_parents[name], of_whole.get(name, unknown)])
        for name in names
    }
    return Yearly(
        years,
        {
            name: values
            for name, values in columns.items()
            if name in ("lower", "upper") or np.isfinite(values).any()
        },
    )


def _whole(findings: Findings, of_parents: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The figures of all the parents together, as far as they follow from those of each."""
    if len(of_parents["population"]) == 1:
        return {name: values[0] for name, values in of_parents.items()}
    derived = [name for name in findings.derived_columns if is_count(findings, name)]
    added = [*PEOPLE, *(name for name in derived if not name.endswith(("_lower", "_upper")))]
    whole = {
        name: of_parents[name].sum(axis=0)
        for name in (*added, "lower", "upper")
        if name in of_parents
    }
    # Without paths, parents' limits can only add up as if they all erred together.
    of_all = (findings.diagnostics.get("intervals") or {}).get("all_parents")
    if of_all and np.isfinite(whole["lower"]).all():
        whole |= {name: np.asarray(values, dtype=float) for name, values in of_all.items()}
    people = whole["population"]
    years_lived = (of_parents["mean_age"] * of_parents["population"]).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return whole | {"growth": 100 * (people / people[0] - 1)} | _structure(whole, years_lived)


def is_count(findings: Findings, column: str) -> bool:
    """Whether a column counts people or things, and is no rate, share or mean."""
    stem = column.removesuffix("_lower").removesuffix("_upper")
    if column in findings.derived_columns:
        return stem != "household_size"
    return stem in (*PEOPLE, "lower", "upper", "net_migration")


def _pyramids(findings: Findings, places: Places, years: list[int]) -> Pyramids:
    """Add up the population piece by piece, since a country's table is too large to hold."""
    bounds = np.array(findings.age_bounds)
    fives = np.arange(0, bounds[-1] + 1, 5)
    ages = fives if len(bounds) > MOST_BARS and np.isin(fives, bounds).all() else bounds
    group_of_age = np.searchsorted(ages, np.arange(bounds[-1] + 1), side="right") - 1
    has_sex = "sex" in findings.column_names("population")
    sexes = ["female", "male"] if has_sex else ["total"]
    shape = (len(places.areas), len(sexes), len(ages), len(years))
    cells = np.zeros(shape).ravel()
    codes, sex_labels = pa.array(places.areas.tolist()), pa.array(sexes)
    for piece in findings.pieces("population", None):
        for batch in piece.to_batches():
            area = _positions(batch["code"], codes)
            sex = _positions(batch["sex"], sex_labels) if has_sex else 0
            group = group_of_age[batch["age"].to_numpy()]
            step = batch["year"].to_numpy() - years[0]
            cell = np.ravel_multi_index((area, sex, group, step), shape)
            np.add.at(cells, cell, batch["population"].to_numpy().astype(float, copy=False))
    return Pyramids(sexes, ages.tolist(), places.with_sums(cells.reshape(shape)))


def _positions(column: pa.Array, labels: pa.Array) -> np.ndarray:
    encoded = pc.dictionary_encode(column)
    found = pc.index_in(encoded.dictionary.cast(labels.type), labels).fill_null(-1)
    return np.asarray(found.to_numpy()[encoded.indices.to_numpy()])
