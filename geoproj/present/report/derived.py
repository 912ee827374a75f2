"""The report's line on each derived figure."""

import pandas as pd

from geoproj.present.findings import Findings
from geoproj.present.report.narrative import rounded


def derived_lines(findings: Findings, parents: set[str]) -> list[str]:
    """A paragraph for each figure that has an interval, on the sum of these parents."""
    return [
        _line(findings, column, parents)
        for column in findings.derived_columns
        if f"{column}_lower" in findings.derived_columns
    ]


def _sums(findings: Findings, parents: set[str]) -> pd.DataFrame:
    totals = findings.table("totals")
    own = totals[totals["parent"].isin(parents)]
    return own.groupby("year")[findings.derived_columns].sum(min_count=len(parents))


def _line(findings: Findings, column: str, parents: set[str]) -> str:
    say = findings.words
    phrases = say.section("derived")
    sums = _sums(findings, parents)
    first, last = sums.iloc[0], sums.iloc[-1]
    change = 100 * (last[column] / first[column] - 1) if first[column] else None
    sentences = [
        phrases["line"].format(
            title=findings.labels[column],
            start=rounded(say, first[column]),
            end=rounded(say, last[column]),
            first=sums.index[0],
            last=sums.index[-1],
            change=say.percent(change, signed=True),
        )
    ]
    # The limits of several parents do not add up to those of their sum.
    if len(parents) == 1 and pd.notna(last[f"{column}_lower"]):
        sentences.append(
            phrases["line_range"].format(
                level=say.percent(100 * findings.options["interval"], 0),
                lower=rounded(say, last[f"{column}_lower"]),
                upper=rounded(say, last[f"{column}_upper"]),
            )
        )
    if findings.scenarios:
        figures = "; ".join(
            f"{name}, {rounded(say, _sums(scenario, parents)[column].iloc[-1])}"
            for name, scenario in findings.scenarios.items()
        )
        sentences.append(phrases["line_scenarios"].format(last=sums.index[-1], figures=figures))
    if findings.derived.get(column, {}).get("households"):
        start, end = (sums["household_population"] / sums[column]).iloc[[0, -1]]
        sentences.append(
            phrases["line_size"].format(start=say.number(start, 2), end=say.number(end, 2))
        )
    return " ".join(sentences)
