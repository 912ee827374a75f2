"""The table `observed`: the counted years up to the jump-off, as they were published."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio, split_ages
from geoproj.demography.scaling import ONE_PERSON
from geoproj.evaluate.intervals import SERIES, series_of
from geoproj.result.indicators import OLD_AGE, OLDEST_OLD, SCHOOL_AGES, age_structure, middle_ages
from geoproj.result.zoning.record import share_matrix
from geoproj.territory.register import Register

OBSERVED = "observed"
COUNTS = (*SERIES[1:], "age_85_plus", "school_age")
BREAK = "series_break"
# Splitting ages takes about 8 kB an area while it lasts.
AREAS_AT_ONCE = 2000
Columns = dict[str, np.ndarray]


def observed_table(register: Register, parents: pd.Series) -> pd.DataFrame:
    """Tabulate the counts as they were before any break was chained. `parents` is by code."""
    published = register.counts if register.as_counted is None else register.as_counted
    counts = published.to_numpy()
    is_counted = ~np.isnan(counts).any(axis=(2, 3))
    # A year at a time, since a country's single ages would take much memory.
    yearly = [_figures(np.nan_to_num(year), register.bounds) for year in counts.swapaxes(0, 1)]
    columns = {
        name: np.where(is_counted, np.stack([year[name] for year in yearly], axis=1), np.nan)
        for name in yearly[0]
    }
    columns[BREAK] = np.zeros(is_counted.shape)
    for parent, years in register.breaks_by_parent.items():
        is_member = (parents.reindex(register.codes) == parent).to_numpy()
        columns[BREAK][np.ix_(is_member, np.isin(register.years, years))] = 1
    return _frame(register.codes, register.years, columns)


def observed_in_zones(observed: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Add the areas up. A zone has no row for a year in which one of its areas has none."""
    wide = observed.pivot(index="code", columns="year")
    years = wide["population"].columns.to_numpy()
    zones, matrix = share_matrix(shares, wide.index)
    columns = {name: matrix @ wide[name].to_numpy() for name in ("population", *COUNTS)}
    people, mean_age = wide["population"].to_numpy(), wide["mean_age"].to_numpy()
    years_lived = matrix @ np.where(people < ONE_PERSON, 0, people * mean_age)
    columns["mean_age"] = ratio(years_lived, columns["population"], np.nan)
    columns[BREAK] = (matrix @ wide[BREAK].fillna(0).to_numpy() > 0).astype(float)
    return _frame(zones, years, columns)


def followed_by(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Add the years of `later` that come after those of `earlier`."""
    new = later[later["year"] > earlier["year"].max()]
    return pd.concat([earlier, new]).sort_values(["code", "year"], ignore_index=True)


def as_published(observed: pd.DataFrame, options: Mapping[str, object]) -> pd.DataFrame:
    """With `round`, the counts are whole persons, and the broad ages still add up."""
    if not options["round"]:
        return observed
    whole = observed.round(dict.fromkeys(("population", *COUNTS), 0))
    whole["age_15_64"] = whole["population"] - whole["age_0_14"] - whole["age_65_plus"]
    return whole


def _figures(counts: np.ndarray, bounds: np.ndarray) -> Columns:
    """What the counts by (area, sex, age group) tell. The rest is NaN, as in `indicators`."""
    top = int(bounds[-1])
    total = counts.sum(axis=(1, 2))
    found = dict.fromkeys((*COUNTS, "mean_age"), np.full(total.shape, np.nan))
    if top > 0:
        parts = np.array_split(counts, len(counts) // AREAS_AT_ONCE + 1)
        by_age = np.concatenate([split_ages(part, bounds).sum(axis=1) for part in parts])
        _, young, working, old = np.moveaxis(series_of(by_age), -1, 0)
        found["age_0_14"] = young
        found["school_age"] = by_age[..., SCHOOL_AGES].sum(axis=-1)
        found["mean_age"] = ratio(by_age @ middle_ages(top), total, np.nan)
        if top >= OLD_AGE:
            found |= {"age_15_64": working, "age_65_plus": old}
        if top >= OLDEST_OLD:
            found["age_85_plus"] = by_age[..., OLDEST_OLD:].sum(axis=-1)
    # Splitting ages and adding them up again leaves dust on the counted figures.
    return {"population": total} | found | {name: found[name].round(7) for name in COUNTS}


def _frame(codes: pd.Index, years: np.ndarray, columns: Columns) -> pd.DataFrame:
    total, young, working, old = (columns[name] for name in ("population", *SERIES[1:]))
    figures = {name: columns[name] for name in ("population", *COUNTS)} | {
        **age_structure(total, young, working, old, columns["mean_age"]),
        BREAK: columns[BREAK],
    }
    keys = {
        "code": np.repeat(np.asarray(codes, dtype=object), len(years)),
        "year": np.tile(years, len(codes)),
    }
    table = pd.DataFrame(keys | {name: values.ravel() for name, values in figures.items()})
    return table.dropna(subset="population", ignore_index=True)
