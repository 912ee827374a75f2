"""The report's table of derived figures."""

from dataclasses import dataclass

import pandas as pd

from geoproj.present.findings import Findings


@dataclass(frozen=True)
class Table:
    """Each row has its title, and then its figures as they are shown."""

    headings: list[str]
    rows: list[list[str]]


def derived_table(findings: Findings, parents: set[str]) -> Table | None:
    """A row for each figure, on the sum of these parents. A scenario has a column."""
    columns = [
        column
        for column in findings.derived_columns
        if f"{column}_lower" in findings.derived_columns
    ]
    if not columns:
        return None
    say = findings.words
    phrases = say.section("derived")
    sums = _sums(findings, parents)
    first, last = sums.index[[0, -1]]
    ends = {name: _sums(each, parents).iloc[-1] for name, each in findings.scenarios.items()}
    # The limits of several parents do not add up to those of their sum.
    lower_limits = sums.loc[last, [f"{column}_lower" for column in columns]]
    has_limits = len(parents) == 1 and lower_limits.notna().any()

    headings = [phrases["figure"], str(first), str(last), say("change")]
    if has_limits:
        level = say.percent(100 * findings.options["interval"], 0)
        headings.append(phrases["interval"].format(level=level, year=last))
    headings += [f"{name}, {last}" for name in ends]

    def row(column: str, decimals: int = 0) -> list[str]:
        def shown(figures: pd.Series, ending: str = "") -> str:
            return say.number(figures.get(column + ending), decimals)

        start, end = sums.loc[first], sums.loc[last]
        change = 100 * (end[column] / start[column] - 1) if start[column] else None
        cells = [shown(start), shown(end), say.percent(change, signed=True)]
        if has_limits:
            limits = say("between", low=shown(end, "_lower"), high=shown(end, "_upper"))
            cells.append(limits if pd.notna(end.get(f"{column}_lower")) else say.number(None))
        return [findings.labels[column], *cells, *map(shown, ends.values())]

    rows = []
    for column in columns:
        rows.append(row(column))
        if findings.derived.get(column, {}).get("households"):
            rows.append(row("household_size", 2))
    return Table(headings, rows)


def _sums(findings: Findings, parents: set[str]) -> pd.DataFrame:
    totals = findings.table("totals")
    own = totals[totals["parent"].isin(parents)]
    sums = own.groupby("year")[findings.derived_columns].sum(min_count=len(parents))
    for name, entry in findings.derived.items():
        if entry["households"]:
            # The parents' mean sizes do not add up.
            sums["household_size"] = sums["household_population"] / sums[name]
    return sums
