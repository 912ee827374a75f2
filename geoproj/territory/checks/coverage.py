"""Name the rows of a further table that cannot be used: unknown areas, and years out of reach."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geoproj.errors import counted, listing
from geoproj.messages import Message
from geoproj.messages.terms import term
from geoproj.notes import Notes
from geoproj.tables.record import Tidy

AREA_COLUMNS = ("code", "origin", "destination")


def note_unknown_codes(table: Tidy, known: pd.Index, only: Sequence[str], notes: Notes) -> None:
    """Codes that `only` leaves out are left out on purpose."""
    codes = {
        str(code) for column in AREA_COLUMNS if column in table for code in table[column].unique()
    }
    unknown = [
        code for code in sorted(codes - set(known)) if not only or code.startswith(tuple(only))
    ]
    if unknown:
        notes.add(
            "codes_unknown",
            Message(
                "{source}: left out the rows of {codes} that the population lacks: {unknown}. "
                "Correct any that is mistyped.",
                source=table.source,
                codes=counted(len(unknown), "code", "codes"),
                unknown=listing(unknown),
            ),
        )


def _span(years: np.ndarray) -> str:
    return (
        str(years.min())
        if years.min() == years.max()
        else Message("{least} to {most}", least=years.min(), most=years.max())
    )


def note_events_outside(table: Tidy, base: range, notes: Notes) -> None:
    """`base` holds the years whose events the method uses."""
    if "year" not in table or np.isin(years := table["year"].unique(), base).any():
        return
    period = (
        Message("the base period, {span}", span=_span(np.array(base)))
        if base
        else Message("a base period")
    )
    notes.add(
        "events_unused",
        Message(
            "{source}: it has no effect, as its years ({span}) lie outside {period}. Give it "
            "those years, or move the period with --base-from and --from.",
            source=table.source,
            span=_span(years),
            period=period,
        ),
    )


def note_rates_outside(table: Tidy, what: str, base: range, notes: Notes) -> None:
    """Rates that miss the base period are stretched over it."""
    if "year" not in table or not base:
        return
    years = table["year"].unique()
    if years.min() > base[-1]:
        side, use = (
            Message("after"),
            Message("Those of {least} stand in for all earlier years", least=years.min()),
        )
    elif years.max() < base[0]:
        side, use = Message("before"), Message("The last of them are carried on to the present")
    else:
        return
    notes.add(
        "rates_outside_base",
        Message(
            "{source}: it has {what} rates only for {span}, {side} the base period, {other_span}. "
            "{use}. Add the base period's rates if you have them.",
            source=table.source,
            what=term(what),
            span=_span(years),
            side=side,
            other_span=_span(np.array(base)),
            use=use,
        ),
    )
