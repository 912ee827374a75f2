"""Join a register that has ended to the census that follows it, by the years that both count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message

KEYS = ["code", "year", "sex", "age"]
CELL = ["code", "sex", "age"]
# A cell of this many people takes half of its own ratio, and half of that of its area and age.
HALF_WEIGHT = 50
# The two count the same residents. Beyond this share apart, one of the tables is not what it seems.
MOST_APART = 0.1


@dataclass(frozen=True)
class Joined:
    """The series on the census's level, with sentences that say how it was made."""

    rows: pd.DataFrame
    first_census_year: int
    account: list[str]


def join(register: pd.DataFrame, census: pd.DataFrame) -> Joined:
    """Keep the census as counted, and bring the register's earlier years to its level.

    Both tables have `code, year, sex, age, population`. Each area's growth into the first census
    year stays the register's own, so that no method takes the change of source for migration.
    """
    bounds = common_ages(register, census)
    register = _in_groups(register, bounds)
    census = _in_groups(census, bounds)
    both = register.merge(census, on=KEYS, suffixes=("_register", "_census")).dropna()
    both = both.rename(columns={"population_register": "register", "population_census": "census"})
    first = int(census["year"].min())
    at_join = both[both["year"] == first]
    if not at_join["register"].sum():
        raise InputError(
            Message(
                "The register runs to {most} and the census from {first}, and they count no area "
                "in the same year, so the break between them cannot be measured.",
                most=register["year"].max(),
                first=first,
            )
        )
    step = at_join["census"].sum() / at_join["register"].sum() - 1
    if abs(step) > MOST_APART:
        raise InputError(
            Message(
                "In {first} the census counts {count:,.0f} people and the register "
                "{other_count:,.0f}. They are too far apart to be the same population.",
                first=first,
                count=at_join["census"].sum(),
                other_count=at_join["register"].sum(),
            )
        )

    earlier = register[register["year"] < first]
    factors = earlier[CELL].merge(_factors(both, first), on=CELL, how="left")["factor"]
    # An area that was merged away before the census has no ratio of its own.
    earlier = earlier.assign(population=earlier["population"] * factors.fillna(1 + step).to_numpy())
    rows = pd.concat([earlier, census]).sort_values(KEYS, ignore_index=True)
    return Joined(rows, first, _account(at_join, step, both["year"].unique()))


def common_ages(register: pd.DataFrame, census: pd.DataFrame) -> np.ndarray:
    """The lower bounds of the finest age groups that both tables can give."""
    return np.intersect1d(register["age"].unique(), census["age"].unique())


def _in_groups(table: pd.DataFrame, bounds: np.ndarray) -> pd.DataFrame:
    """Add the ages up. A group with a blank in it is blank."""
    group = bounds[np.searchsorted(bounds, table["age"], side="right") - 1]
    cells = table.assign(age=group).groupby(KEYS, observed=True)["population"]
    return cells.sum().where(cells.count() == cells.size()).reset_index()


def _factors(both: pd.DataFrame, first: int) -> pd.DataFrame:
    """What multiplies the register, by area, sex and age.

    The pattern by sex and age comes from all the shared years: the province's, and the area's own
    as far as it has the people to show one. The level makes the area's total meet the census in
    the `first` year.
    """
    cells = both.groupby(CELL, observed=True)[["register", "census"]].mean().reset_index()
    province = cells["code"].astype(str).str[:2]
    by_age = _ratio(cells["census"], cells["register"], [province, cells["sex"], cells["age"]])
    by_area = _ratio(cells["census"], cells["register"] * by_age, [cells["code"]])
    expected = cells["register"] * by_age * by_area
    own = (cells["census"] + HALF_WEIGHT) / (expected + HALF_WEIGHT)
    pattern = cells[CELL].assign(factor=by_age * by_area * own)

    start = both[both["year"] == first].merge(pattern, on=CELL)
    level = _ratio(start["census"], start["register"] * start["factor"], [start["code"]])
    return start[CELL].assign(factor=start["factor"] * level)


def _ratio(above: pd.Series, below: pd.Series, within: list[pd.Series]) -> pd.Series:
    """For each row, the ratio of the sums over its group, or 1 where either is empty."""
    top = above.groupby(within, observed=True).transform("sum")
    bottom = below.groupby(within, observed=True).transform("sum")
    return (top / bottom).where((top > 0) & (bottom > 0), 1.0)


def _account(at_join: pd.DataFrame, step: float, shared_years: np.ndarray) -> list[str]:
    first = shared_years.min()
    account: list[str] = [
        Message(
            "From {first} the counts are the census's. The census differs from the register by "
            "{step:+.2%} in {first}. The register's earlier years were brought to the census's "
            "level by area, sex and age, as measured in {shared_years}, so they are not official "
            "figures.",
            first=first,
            step=step,
            shared_years=listing(sorted(shared_years)),
        )
    ]
    totals = at_join.groupby("code", observed=True)[["register", "census"]].sum()
    gap = (totals["census"] - totals["register"]).abs()
    if len(far := totals.index[gap > np.maximum(MOST_APART * totals["register"], HALF_WEIGHT)]):
        account.append(
            Message(
                "The two differ by over {most_apart:.0%} in {areas}: {far}. Check whether their "
                "borders changed.",
                most_apart=MOST_APART,
                areas=counted(len(far), "area", "areas"),
                far=listing(far),
            )
        )
    return account
