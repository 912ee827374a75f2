"""Check a table of flows, and add it up by year and pair of areas."""

import numpy as np
import pandas as pd

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.spatial.alignment import as_codes

ENDS = ("origin", "destination")


def flows_between_areas(
    flows: pd.DataFrame,
    year: int | None = None,
    notes: Notes | None = None,
    *,
    by_age: bool = False,
) -> pd.DataFrame:
    """Add up the moves by year, origin and destination. With no years, the year is 0.

    Rows within one area are left out, and `notes` is told of them.
    """
    _check_rows(flows, by_age)
    table = pd.DataFrame({end: as_codes(flows[end]) for end in ENDS})
    table["year"] = flows["year"].to_numpy() if "year" in flows else 0
    table["flow"] = flows["flow"].to_numpy(float)
    if by_age:
        table["age"] = flows["age"].to_numpy()
    if year is not None:
        if year not in table["year"].to_numpy():
            years = listing(np.unique(table["year"]), 40)
            raise InputError(
                Message(
                    "The flows have no year {year}. Choose from {years}.", year=year, years=years
                )
            )
        table = table[table["year"] == year]

    within = table["origin"] == table["destination"]
    if within.all():
        raise InputError(
            Message(
                "The flows have no row between two different areas. Check the columns of origin "
                "and destination."
            )
        )
    if notes is not None:
        _note_diagonal(table[within], notes)
    keys = ["year", "age", *ENDS] if by_age else ["year", *ENDS]
    return table[~within].groupby(keys, as_index=False)["flow"].sum()


def check_areas(table: pd.DataFrame, known: pd.Index, what: str, notes: Notes) -> None:
    """Refuse codes that `what`, such as "the map", lacks, and note its areas that have no moves."""
    if len(unknown := areas_of(table).difference(known)):
        raise InputError(
            Message(
                "{what} lacks the flows' areas {unknown}. Use the same codes in both.",
                what=what.capitalize(),
                unknown=listing(unknown),
            )
        )
    if len(idle := known.difference(areas_of(table[table["flow"] > 0]))):
        notes.add(
            "no_flows",
            Message(
                "No moves start or end in these areas of {what}: {idle}.",
                what=what,
                idle=listing(idle),
            ),
            idle,
        )


def areas_of(table: pd.DataFrame) -> pd.Index:
    """List, in order, the codes at either end of a checked table."""
    return pd.Index(np.union1d(table["origin"].unique(), table["destination"].unique()))


def _check_rows(flows: pd.DataFrame, by_age: bool) -> None:
    if not isinstance(flows, pd.DataFrame):
        raise InputError(Message("The flows must be a DataFrame. Read a file with read_flows."))
    if absent := [name for name in (*ENDS, "flow") if name not in flows]:
        raise InputError(
            Message(
                "The flows have no column {absent}. Read them with read_flows.",
                absent=listing(absent),
            )
        )
    if by_age and "age" not in flows:
        raise InputError(Message("The flows have no column 'age'. Give moves by age group."))

    keys = [*ENDS, "year", "age"] if by_age else [*ENDS, "year"]
    for key in keys:
        if key in flows and (blank := flows[key].isna()).any():
            raise InputError(
                Message(
                    "The flows have no {key} in row {idxmax}. Fill it in, or drop the row.",
                    key=key,
                    idxmax=blank.idxmax(),
                )
            )
    if by_age and not pd.api.types.is_numeric_dtype(flows["age"]):
        raise InputError(
            Message(
                "The flows' ages must be numbers, each a group's lower bound. Read them with "
                "read_flows."
            )
        )

    counts = pd.to_numeric(flows["flow"], errors="coerce").to_numpy(float, na_value=np.nan)
    faulty = ~np.isfinite(counts) | (counts < 0)
    if faulty.any():
        first = flows.iloc[[faulty.argmax()]].to_dict("records")[0]
        when = Message(" in {year}", year=first["year"]) if "year" in flows else ""
        raise InputError(
            Message(
                "Some flows are missing or negative: {count:,} in all, such as {flow} from "
                "{origin} to {destination}{when}. Give every row a count of moves, not a net "
                "balance.",
                count=faulty.sum(),
                flow=first["flow"],
                origin=first["origin"],
                destination=first["destination"],
                when=when,
            )
        )


def _note_diagonal(diagonal: pd.DataFrame, notes: Notes) -> None:
    counted = diagonal[diagonal["flow"] > 0]
    if len(counted):
        notes.add(
            "flows_within_areas",
            Message(
                "Left out {count:,.0f} people whose origin is their destination. They did not "
                "move, or moved within one area.",
                count=counted["flow"].sum(),
            ),
            counted["origin"].unique(),
        )
