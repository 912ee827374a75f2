"""Add up a table of flows by pair of areas, and choose the pairs to draw."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from geoproj.errors import InputError, StudyError, listing
from geoproj.messages import Message
from geoproj.present.words import Words
from geoproj.spatial.alignment import as_codes

ENDS = ["origin", "destination"]
# More arrows than this hide each other.
FLOWS_SHOWN = 60
# A caption names at most this many of the codes that are not on the map.
CODES_NAMED = 5
# The ends of a flow at which the chosen area may lie, for each direction.
DIRECTIONS = {"both": ENDS, "in": ["destination"], "out": ["origin"]}


@dataclass(frozen=True)
class View:
    """Which flows a map shows: the `top` largest, gross or net, of all areas or of one."""

    top: int = FLOWS_SHOWN
    net: bool = False
    area: str | None = None
    direction: str = "both"

    def __post_init__(self) -> None:
        if not isinstance(self.top, Integral) or self.top < 0:
            raise StudyError(
                Message(
                    "top is {top!r}. Give the number of flows to draw, such as 60.", top=self.top
                )
            )
        if self.direction not in DIRECTIONS:
            raise StudyError(
                Message(
                    "direction is {direction!r}. Choose 'both', 'in' or 'out'.",
                    direction=self.direction,
                )
            )
        if self.direction != "both" and self.area is None:
            raise StudyError(
                Message("direction has no effect without an area. Give its code as area=.")
            )

    def candidates(self, moves: pd.DataFrame) -> pd.DataFrame:
        """List every flow that belongs in this view, the largest first."""
        if self.net:
            moves = netted(moves)
        if self.area is not None:
            moves = moves[moves[DIRECTIONS[self.direction]].eq(self.area).any(axis=1)]
        # Sorting by code first settles ties alike in any order of the rows.
        return moves.sort_values(ENDS).sort_values("flow", key=abs, ascending=False, kind="stable")


def pairs_of(flows: pd.DataFrame, column: str, year: int | None) -> pd.DataFrame:
    """Add up a column by origin and destination, as `flow`, in one year or in all.

    A blank counts as a pair with no row does: it gets no arrow.
    """
    if absent := [name for name in (*ENDS, column) if name not in flows]:
        raise InputError(
            Message(
                "The flows have no column {absent}. Read them with read_flows.",
                absent=listing(absent),
            )
        )
    if year is not None:
        flows = _of_year(flows, year)
    values = pd.to_numeric(flows[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if (flows[column].notna().to_numpy() & ~np.isfinite(values)).any():
        raise InputError(
            Message(
                "The flows' column '{column}' holds more than numbers. Choose another.",
                column=column,
            )
        )
    rows = pd.DataFrame({end: as_codes(flows[end]) for end in ENDS})
    rows["flow"] = values
    return rows.groupby(ENDS, as_index=False).sum()


def _of_year(flows: pd.DataFrame, year: int) -> pd.DataFrame:
    if "year" not in flows:
        raise InputError(Message("The flows have no column 'year'. Leave year= out."))
    chosen = flows[flows["year"] == year]
    if chosen.empty:
        years = listing(np.unique(flows["year"]), 40)
        raise InputError(
            Message("The flows have no year {year}. Choose from {years}.", year=year, years=years)
        )
    return chosen


def dated(subject: str, flows: pd.DataFrame, year: int | None) -> str:
    """Add to a heading the year drawn, or the span of the years that were added up."""
    if year is not None:
        return f"{subject}, {year}"
    # Year 0 stands for a table with no years.
    years = sorted(set(flows["year"].dropna()) - {0}) if "year" in flows else []
    if not years:
        return subject
    span = years[0] if len(years) == 1 else f"{years[0]}\N{EN DASH}{years[-1]}"
    return f"{subject}, {span}"


def default_unit(words: Words, *, net: bool) -> str:
    """The legend's heading, where the user gives none."""
    people = words.section("units")["people"]
    return words.section("flows")["net_unit"].format(unit=people) if net else people


def netted(pairs: pd.DataFrame) -> pd.DataFrame:
    """Take from each flow the one that runs against it, and keep those that stay positive."""
    against = pairs.rename(columns={"origin": "destination", "destination": "origin"})
    both = pd.concat([pairs, against.assign(flow=-against["flow"])])
    balances = both.groupby(ENDS, as_index=False)["flow"].sum()
    return balances[balances["flow"] > 0]


def moves_on_map(
    pairs: pd.DataFrame, codes: pd.Index, words: Words
) -> tuple[pd.DataFrame, list[str]]:
    """Keep the moves between areas of the map. Return them, and remarks on what was left out."""
    phrases = words.section("flows")
    named = pd.Index(pd.concat([pairs["origin"], pairs["destination"]]).unique())
    unknown = named.difference(codes)
    if len(named) and len(unknown) == len(named):
        raise InputError(
            Message(
                "No area of the flows is on the map. The flows have codes such as {unknown}, and "
                "the map has {codes}. Use the same codes in both.",
                unknown=listing(unknown),
                codes=listing(codes),
            )
        )
    pairs = pairs[pairs["flow"] != 0]
    stays = pairs["origin"] == pairs["destination"]
    remarks = []
    if len(unknown):
        more = ["…"] if len(unknown) > CODES_NAMED else []
        remarks.append(phrases["unmapped"].format(codes=", ".join([*unknown[:CODES_NAMED], *more])))
    if stays.any():
        remarks.append(phrases["stayers"])
    is_mapped = pairs["origin"].isin(codes) & pairs["destination"].isin(codes)
    return pairs[is_mapped & ~stays], remarks


def round_number(value: float, words: Words) -> str:
    """Write a legend's round number with as many decimals as its first digit needs."""
    decimals = max(0, -int(np.floor(np.log10(abs(value))))) if value else 0
    return words.number(value, decimals)
