"""Areas that merge, split or change code: find them, and redraw the past on today's borders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.errors import InputError, counted, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.territory.counterparts import Neighbours, suspects, take_partners, take_successors
from geoproj.territory.jumps import surprises
from geoproj.territory.register import Register

# In years. The counts can show a change one year before its legal date, or some years after it.
LONGEST_LEAD = 1
LONGEST_LAG = 5
# Stated shares may miss a sum of 1 by this much, as they are rounded.
SHARE_ROUNDING = 0.005
# In people. It gives an age structure to an area whose first count is empty.
LEAST_COUNT = 1e-6


@dataclass(frozen=True, order=True)
class Change:
    """From `year` on, the counts put `share` of the people of `old` in `new`."""

    year: int
    old: str
    new: str
    share: float | None = None


@dataclass(frozen=True)
class Changes:
    """What is `known` to have happened, and the (year, code) steps that stay `unexplained`."""

    known: list[Change]
    unexplained: list[tuple[int, str]]


def stated_changes(table: Tidy, register: Register) -> list[Change]:
    """Date the user's changes by when the counts show them, leaving out those that they do not."""
    present = pd.DataFrame(~np.isnan(register.totals), register.codes, register.years)
    changes = []
    for row in table.rows.itertuples():
        share = None if pd.isna(row.share) else float(row.share)
        stated = Change(row.year, row.old, row.new, share)
        if shown := _as_shown(stated, present, table.source):
            changes.append(shown)
    _require_whole_shares(changes, present, table.source)
    return changes


def _as_shown(stated: Change, present: pd.DataFrame, source: str) -> Change | None:
    """Move a change to the first count that shows it. `present` is by code and year."""
    codes = [stated.old, stated.new]
    if stated.old == stated.new or not all(code in present.index for code in codes):
        return None
    years = present.columns.to_numpy()
    # An area's appearance or disappearance near the stated year dates the change.
    turns = [year for code in codes for year in years[1:][np.diff(present.loc[code].to_numpy())]]
    longest_lag = np.diff(years).max(initial=LONGEST_LAG)
    near = [year for year in turns if -LONGEST_LEAD <= year - stated.year <= longest_lag]
    if near:
        year = int(min(near, key=lambda turn: abs(turn - stated.year)))
    elif years[0] < stated.year <= years[-1]:
        year = int(years[years >= stated.year][0])
    else:
        return None

    year_before = years[years < year][-1]
    if not (present.loc[stated.old, year_before] and present.loc[stated.new, year]):
        return None
    if near or stated.share is not None:
        return replace(stated, year=year)
    always_exist = all(present.loc[code].all() for code in codes)
    may_show_later = year >= years[-1] - LONGEST_LAG
    if always_exist and not may_show_later:
        raise InputError(
            Message(
                "{source}: {old} and {new} both exist before and after {year}. Give the share of "
                "people that passed from one to the other.",
                source=source,
                old=stated.old,
                new=stated.new,
                year=stated.year,
            )
        )
    return None


def _require_whole_shares(changes: list[Change], present: pd.DataFrame, source: str) -> None:
    for (year, old), parts in groupby(_in_order(changes), attrgetter("year", "old")):
        shares = [change.share for change in parts]
        total = sum(share or 0 for share in shares)
        vanishes = not present.loc[old, year]
        loses_people = vanishes and None not in shares and total < 1 - SHARE_ROUNDING
        if total > 1 + SHARE_ROUNDING or loses_people:
            raise InputError(
                Message(
                    "{source}: the shares of {old} in {year} add up to {total:g}. They must add "
                    "up to {value}.",
                    source=source,
                    old=old,
                    year=year,
                    total=total,
                    value=Message("1, since it ends") if vanishes else Message("at most 1"),
                )
            )


def _in_order(changes: list[Change]) -> list[Change]:
    return sorted(changes, key=attrgetter("year", "old", "new"))


def find_changes(
    register: Register, stated: list[Change], neighbours: Neighbours, notes: Notes
) -> Changes:
    """Complete the stated changes with those that the counts make plain."""
    totals = register.totals
    present = ~np.isnan(totals)
    known = list(stated)
    if present.all():
        return Changes(known, [])

    unexplained = []
    excess, score = surprises(totals, register.years)
    for step in np.flatnonzero(np.diff(present, axis=1).any(axis=0)):
        year = int(register.years[step + 1])
        before = pd.Series(totals[:, step], register.codes)
        after = pd.Series(totals[:, step + 1], register.codes)
        of_year = [change for change in stated if change.year == year]
        untold = ~register.codes.isin([code for each in of_year for code in (each.old, each.new)])
        founded = after[before.isna() & after.notna() & untold].to_dict()
        ended = before[after.isna() & before.notna() & untold].to_dict()
        jumps = {"excess": excess[:, step], "score": score[:, step], "change": after - before}
        rises = pd.DataFrame(jumps, register.codes).dropna()
        falls = -rises

        pairs = take_successors(founded, ended, neighbours)
        pairs += take_partners(founded, falls, neighbours)
        pairs += [(old, new) for new, old in take_partners(ended, rises, neighbours)]
        known += [Change(year, old, new) for old, new in pairs]
        if pairs:
            _note_inferred(year, pairs, notes)
        unexplained += _left_unexplained(year, founded, _appearing, falls, neighbours, notes)
        unexplained += _left_unexplained(year, ended, _vanishing, rises, neighbours, notes)
    return Changes(_in_order(known), unexplained)


def _note_inferred(year: int, pairs: list[tuple[str, str]], notes: Notes) -> None:
    moves = listing((Message("{old} to {new}", old=old, new=new) for old, new in pairs), 12)
    notes.add(
        "changes_inferred",
        Message(
            "Areas changed in {year}. From the counts, people passed from {moves}; earlier years "
            "were redrawn to match. State it with --changes if that is wrong.",
            year=year,
            moves=moves,
        ),
        dict.fromkeys(code for pair in pairs for code in pair),
    )


def _appearing(areas: int) -> str:
    return counted(areas, "area appears", "areas appear")


def _vanishing(areas: int) -> str:
    return counted(areas, "area vanishes", "areas vanish")


def _left_unexplained(
    year: int,
    sizes: dict[str, float],
    event: Callable[[int], str],
    jumps: pd.DataFrame,
    neighbours: Neighbours,
    notes: Notes,
) -> list[tuple[int, str]]:
    """Note the areas with no counterpart, and return their steps and their suspect neighbours'."""
    if not sizes:
        return []
    suspected: set[str] = set()
    for code, size in sizes.items():
        suspected.update(suspects(jumps, code, size, neighbours))
    also = (
        Message(", and for {suspected}", suspected=listing(sorted(suspected))) if suspected else ""
    )
    notes.add(
        "changes_unexplained",
        Message(
            "{event} in {year} with no plain counterpart: {sizes}. That year was "
            "left out of the estimates there{also}. State what happened with --changes, or add "
            "the rows.",
            event=event(len(sizes)),
            year=year,
            sizes=listing(sizes),
            also=also,
        ),
        [*sizes, *sorted(suspected)],
    )
    return [(year, code) for code in sorted({*sizes, *suspected})]


def harmonised(register: Register, changes: Changes) -> Register:
    """Return the areas of the last year, with the past of each on its present borders."""
    if not changes.known and not changes.unexplained:
        return register
    counts = register.counts.to_numpy().copy()
    broken = register.broken.copy()
    row_of = {code: at for at, code in enumerate(register.codes)}
    column_of = {int(year): at for at, year in enumerate(register.years)}
    for year, code in changes.unexplained:
        broken[row_of[code], column_of[year]] = True

    for year, same_year in groupby(_in_order(changes.known), attrgetter("year")):
        at = column_of[year]
        of_year = list(same_year)
        involved = {code for change in of_year for code in (change.old, change.new)}
        shares = _shares(
            of_year, {code: counts[row_of[code], at - 1 : at + 1] for code in involved}
        )
        past = {change.old: counts[row_of[change.old], :at].copy() for change in of_year}
        for change, share in zip(of_year, shares, strict=True):
            old = row_of[change.old]
            new = row_of[change.new]
            moved = past[change.old] * share
            counts[old, :at] = np.maximum(counts[old, :at] - moved, 0)
            own = counts[new, :at]
            counts[new, :at] = np.where(np.isnan(own), moved, own + np.nan_to_num(moved))
            broken[new, :at] |= broken[old, :at]
            # A stated share is rounded, and what it misses is not migration.
            broken[[old, new], at] |= change.share is not None and change.share < 1

    redrawn = replace(register, counts=register.counts.copy(data=counts), broken=broken)
    exists_at_end = ~np.isnan(counts[:, -1, 0, 0])
    return redrawn.take(np.flatnonzero(exists_at_end))


def _shares(changes: list[Change], counts: dict[str, np.ndarray]) -> list[np.ndarray | float]:
    """Return each change's share of its old area, by sex and age unless it is stated.

    `counts` holds each area's last count before the changes and its first after them.
    """
    after = {code: np.nan_to_num(pair[1]) for code, pair in counts.items()}
    gain = {code: after[code].sum() - np.nansum(pair[0]) for code, pair in counts.items()}
    # A new area's gain comes from its donors in proportion to their losses, with its own ages.
    passed = {}
    for change in changes:
        losses = {
            other.old: max(-gain[other.old], 1) for other in changes if other.new == change.new
        }
        people = max(gain[change.new], 1) * losses[change.old] / sum(losses.values())
        structure = after[change.new] + LEAST_COUNT
        passed[change] = structure * people / structure.sum()

    shares: list[np.ndarray | float] = []
    for change in changes:
        if change.share is not None:
            shares.append(change.share)
            continue
        siblings = [other for other in changes if other.old == change.old]
        undivided = after[change.old] + sum(
            passed[other] for other in siblings if other.share is None
        )
        unstated_share = 1 - sum(other.share or 0 for other in siblings)
        shares.append(unstated_share * ratio(passed[change], undivided))
    return shares
