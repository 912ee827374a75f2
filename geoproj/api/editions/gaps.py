"""The arithmetic of a comparison. With `b` the base year and `t` a later one:

    gap    = new[t] - old[t]
    start  = new[b] - old[b]
    change = (new[t] - new[b]) - (old[t] - old[b])

so `gap = start + change`. Each edition's change is the sum of its components over the years from
`b` to `t - 1`, so `change` is the sum of the components' differences, deaths counting against.
"""

import numpy as np
import pandas as pd

from geoproj.api.editions.areas import Pairing
from geoproj.api.editions.reading import Edition
from geoproj.errors import listing
from geoproj.messages import Message
from geoproj.notes import Notes

SIGNS = pd.Series(
    {"births": 1, "deaths": -1, "external": 1, "unsplit": 1, "internal": 1, "adjustment": 1}
)
# People. Components that miss an area's change by more do not account for it.
BALANCED = 1e-3


def added_up(totals: pd.DataFrame, common: pd.Series) -> pd.DataFrame:
    """Totals by common area and year. One that lacks a part is unknown."""
    parts = totals.reindex(common.index)
    return parts.groupby(common).sum().mask(parts.isna().groupby(common).any())


def with_percent(table: pd.DataFrame) -> pd.DataFrame:
    """Put the gap in percent of the old figure after the gap. It is empty under one person."""
    percent = 100 * table["gap"] / table["old"].where(table["old"] >= 1)
    table = table.copy()
    table.insert(list(table).index("gap") + 1, "gap_percent", percent)
    return table


def gaps_by_area(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Split the gap, by `code` and `year`. The first column of both tables is the base year."""
    table = pd.DataFrame({"old": old.stack(), "new": new.stack()}).rename_axis(["code", "year"])
    table["gap"] = table["new"] - table["old"]
    table["start"] = table["gap"].groupby("code").transform("first")
    table["change"] = table["gap"] - table["start"]
    return table


def events_since(edition: Edition, common: pd.Series, years: list[int]) -> pd.DataFrame | None:
    """Each component summed from the first of the years up to each of them, by `code, year`."""
    if edition.result is None or "components" not in edition.result.tables:
        return None
    rows = edition.result.components
    rows = rows[rows["code"].isin(common.index) & rows["year"].between(years[0], years[-1] - 1)]
    events = rows.reindex(columns=SIGNS.index)
    balance = rows["start"] + events @ SIGNS - rows["end"]
    if rows.empty or not (balance.abs() < BALANCED).all():
        return None
    # A year's events show in the stock of the next 1 January.
    yearly = events.groupby([rows["code"].map(common), rows["year"] + 1]).sum()
    wanted = pd.MultiIndex.from_product([sorted(set(common)), years], names=["code", "year"])
    return yearly.groupby("code").cumsum().reindex(wanted, fill_value=0.0)


def comparable_events(
    old: Edition, new: Edition, pairing: Pairing, years: list[int], notes: Notes
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Both editions' events, in the components that both can tell apart. The others are NaN."""
    if len(years) == 1:
        return None
    before, after = events_since(old, pairing.old, years), events_since(new, pairing.new, years)
    for edition, events in ((old, before), (new, after)):
        if events is None:
            notes.add(
                "no_components",
                Message(
                    "{source} gives no births, deaths or migration, so the gap is not split by "
                    "component.",
                    source=edition.source,
                ),
            )
    if before is None or after is None:
        return None
    both = pd.concat([before, after])
    if both["unsplit"].any():
        if both[["deaths", "external"]].any(axis=None):
            notes.add(
                "components_joined",
                Message(
                    "One edition does not tell deaths from outside migration, so they were "
                    "compared together, as unsplit."
                ),
            )
        before, after = (_unsplit(events) for events in (before, after))
    else:
        before, after = (events.assign(unsplit=np.nan) for events in (before, after))
    if old.method != new.method:
        notes.add(
            "methods_differ",
            Message(
                "The old edition's method is {method} and the new one's is {other_method}. The "
                "components show how each method accounts for the change, as well as what it "
                "assumes.",
                method=old.method,
                other_method=new.method,
            ),
        )
    if _parents(old, pairing.old) != _parents(new, pairing.new):
        notes.add(
            "parents_differ",
            Message(
                "The editions group their areas under different parents, so a move may be "
                "internal in one and external in the other. Read those components together."
            ),
        )
    return before, after


def _unsplit(events: pd.DataFrame) -> pd.DataFrame:
    together = events["unsplit"] + events["external"] - events["deaths"]
    return events.assign(unsplit=together, deaths=np.nan, external=np.nan)


def _parents(edition: Edition, common: pd.Series) -> set[frozenset[str]]:
    """The sets of common areas that share a parent."""
    return {frozenset(areas) for _, areas in common.groupby(edition.areas["parent"])}


def gaps_by_age(
    old: Edition, new: Edition, pairing: Pairing, year: int, notes: Notes
) -> pd.DataFrame:
    """The gap in one year by `code`, and by whichever of `sex` and `age` both editions have."""
    before, after = old.cells(year), new.cells(year)
    for edition, own, other in ((old, before, after), (new, after, before)):
        if "age" in other and "age" not in own:
            notes.add(
                "no_ages",
                Message("{source} has no ages, so no ages were compared.", source=edition.source),
            )
        if "sex" in other and "sex" not in own:
            notes.add(
                "no_sexes",
                Message("{source} has no sexes, so no sexes were compared.", source=edition.source),
            )
    keys = [key for key in ("sex", "age") if key in before and key in after]
    if not keys:
        return pd.DataFrame(columns=["code", "age", "old", "new", "gap"], dtype=float)
    bounds = _common_bounds(before["age"], after["age"], notes) if "age" in keys else None

    def people(cells: pd.DataFrame, common: pd.Series) -> pd.Series:
        cells = cells.assign(code=cells["code"].map(common))
        if bounds is not None:
            cells["age"] = bounds[np.searchsorted(bounds, cells["age"], side="right") - 1]
        return cells.groupby(["code", *keys])["population"].sum()

    table = pd.DataFrame({"old": people(before, pairing.old), "new": people(after, pairing.new)})
    return table.assign(gap=table["new"] - table["old"]).reset_index()


def _common_bounds(old: pd.Series, new: pd.Series, notes: Notes) -> np.ndarray:
    """The groups that both editions add up to exactly. No group is ever split."""
    bounds = np.union1d([0], np.intersect1d(old.unique(), new.unique()))
    if set(old.unique()) != set(new.unique()):
        notes.add(
            "ages_joined",
            Message(
                "The editions have different age groups, so they were compared in those that "
                "start at {bounds}. The last is {last_bound} and over.",
                bounds=listing(bounds, 6),
                last_bound=bounds[-1],
            ),
        )
    return bounds
