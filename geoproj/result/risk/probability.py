"""The share of a result's paths in which a condition holds."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from geoproj.demography.conditions import CROSSES, Condition
from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.present.findings import Findings
from geoproj.result.paths import PathQuery
from geoproj.result.risk.measures import counts_people

# A ratio has no value in a path that leaves its denominator too few people. Those paths are left
# out, and past this share of them the rest would mislead.
MOST_UNDEFINED = 0.05
# Sums leave dust, which must not take a counted figure to the other side of a limit.
DECIMALS = 7


def probabilities(query: PathQuery, conditions: Sequence[Condition]) -> list[pd.DataFrame]:
    """Each condition's probability, with a row for each code and a column for each year."""
    indicators = list(dict.fromkeys(name for each in conditions for name in each.indicators))
    for indicator in indicators:
        query.require(indicator)
    parts: list[list[pd.DataFrame]] = [[] for _ in conditions]
    for family in query.families():
        values = {name: _as_counted(name, family.values(name)) for name in indicators}
        for found, condition in zip(parts, conditions, strict=True):
            found.append(pd.DataFrame(share_meeting(condition, values), family.codes, query.years))
    return [
        pd.concat(found).sort_index().rename_axis(index="code", columns="year") for found in parts
    ]


def _as_counted(indicator: str, values: np.ndarray) -> np.ndarray:
    """People are whole, so a path with 4.7 children does not have fewer than 5."""
    return values.round(0 if counts_people(indicator) else DECIMALS)


def share_meeting(condition: Condition, values: dict[str, np.ndarray]) -> np.ndarray:
    """The share of the paths by (code, year), from each indicator by (code, year, path)."""
    holds = []
    undefined = []
    for comparison in condition.comparisons:
        its_values = values[comparison.indicator]
        holds.append(comparison.holds(its_values))
        is_nan = np.isnan(its_values)
        undefined.append(is_nan | is_nan[:, :1] if comparison.sign == CROSSES else is_nan)
    is_defined = ~np.any(undefined, axis=0)
    meeting = (np.all(holds, axis=0) & is_defined).sum(axis=-1)
    shares = meeting / np.maximum(is_defined.sum(axis=-1), 1)
    return np.where((~is_defined).mean(axis=-1) <= MOST_UNDEFINED, shares, np.nan)


def by_year(
    findings: Findings, condition: Condition, query: PathQuery | None = None
) -> pd.DataFrame:
    """One condition's probability in the years that have it."""
    query = query or PathQuery.of(findings, None, None, parents=False)
    (table,) = probabilities(query, [condition])
    # A rate belongs to the year that follows its date, so the last date has none.
    return table.iloc[:, :-1] if "growth_rate" in condition.indicators else table


def probability_in(
    findings: Findings, condition: Condition, year: int | None, n: int | None, *, parents: bool
) -> pd.Series:
    """What `Result.probability` gives."""
    query = PathQuery.of(findings, n, None, parents=parents)
    if parents and (fixed := query.fixed_codes()):
        raise StudyError(
            Message(
                "The projection of the parent {first_fixed} was given, so it is the same in every "
                "path. Project with --parent-uncertainty to ask about the parent.",
                first_fixed=fixed[0],
            )
        )
    table = by_year(findings, condition, query)
    years = table.columns
    if year is not None and (not isinstance(year, Integral) or year not in years):
        raise StudyError(
            Message(
                "'{condition}' has a probability from {first_year} to {last_year}, and none in "
                "{year!r}. Choose one of those years.",
                condition=condition,
                first_year=years[0],
                last_year=years[-1],
                year=year,
            )
        )
    return table[years[-1] if year is None else year].rename("probability")
