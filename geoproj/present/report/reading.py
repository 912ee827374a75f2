"""Read each table once, however many pages ask for a part of it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import pandas as pd

from geoproj.present.findings import Findings

# A country's would not fit in memory.
TOO_LARGE = ("population", "events", "events_by_age")


def reading_once(findings: Findings) -> Findings:
    """Make a copy that keeps the tables which it has read, as do its scenarios."""
    whole = cache(findings.table)

    def table(name: str, codes: Iterable[str] | None = None) -> pd.DataFrame:
        if name in TOO_LARGE:
            return findings.table(name, codes)
        rows = whole(name)
        if codes is None:
            return rows.copy(deep=False)
        return rows[rows["code"].isin(pd.Index(codes))].reset_index(drop=True)

    scenarios = {name: reading_once(each) for name, each in findings.scenarios.items()}
    return replace(findings, table=table, scenarios=scenarios)
