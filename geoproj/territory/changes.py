"""Areas that merge, split or change code: find them, and redraw the past on today's borders."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import combinations, groupby

import numpy as np
import pandas as pd

from geoproj.demography.ages import ratio
from geoproj.errors import InputError, counted, listing
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.territory.jumps import surprises
from geoproj.territory.register import Register

# The areas that may have given land to an area, or taken its land.
Neighbours = Callable[[str], Iterable[str]]
# A neighbour's fall is plain if it is this close to the new area's size, and beyond its own noise.
PLAIN_RANGE, PLAIN_SCORE = (0.6, 1.6), 2.5
SAME_SIZE = 0.1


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
    """The user's changes, dated by when the counts show them. Those outside the years are left."""
    source = table.source
    present = pd.DataFrame(~np.isnan(register.totals), register.codes, register.years)
    years, changes = register.years, []
    for row in table.rows.itertuples():
        share = None if pd.isna(row.share) else float(row.share)
        known = [code for code in (row.old, row.new) if code in present.index]
        shown = [y for code in known for y in years[1:][np.diff(present.loc[code].to_numpy())]]
        # The counts can follow a legal change by some years.
        near = [year for year in shown if -1 <= year - row.year <= max(5, np.diff(years).max())]
        later = years[years >= row.year]
        if row.old == row.new or not (near or (years[0] < row.year <= years[-1])):
            continue
        year = int(min(near, key=lambda year: abs(year - row.year)) if near else later[0])
        before = years[years < year][-1]
        if row.old not in known or not present.loc[row.old, before]:
            continue
        if row.new not in known or not present.loc[row.new, year]:
            continue
        if not near and share is None:
            if any(not present.loc[code].all() for code in known) or year >= years[-1] - 5:
                continue
            raise InputError(
                f"{source}: {row.old} and {row.new} both exist before and after {row.year}. Give "
                "the share of people that passed from one to the other."
            )
        changes.append(Change(year, row.old, row.new, share))
    for (year, old), parts in groupby(
        sorted(changes, key=lambda c: (c.year, c.old, c.new)), lambda c: (c.year, c.old)
    ):
        shares = [change.share for change in parts]
        total, vanishes = sum(share or 0 for share in shares), not present.loc[old, year]
        if total > 1.005 or (vanishes and None not in shares and total < 0.995):
            raise InputError(
                f"{source}: the shares of {old} in {year} add up to {total:g}. They must add up to "
                f"{'1, since it ends' if vanishes else 'at most 1'}."
            )
    return changes


def find_changes(
    register: Register, stated: list[Change], neighbours: Neighbours, notes: Notes
) -> Changes:
    """Complete the stated changes with those that the counts make plain."""
    totals, known, unexplained = register.totals, list(stated), []
    present = ~np.isnan(totals)
    if present.all():
        return Changes(known, [])
    excess, score = surprises(totals, register.years)
    for at in np.flatnonzero(np.diff(present, axis=1).any(axis=0)):
        year = int(register.years[at + 1])
        told = {code for c in stated if c.year == year for code in (c.old, c.new)}
        before, after = (pd.Series(totals[:, i], register.codes) for i in (at, at + 1))
        born = after[before.isna() & after.notna()].drop(list(told), errors="ignore").to_dict()
        ended = before[after.isna() & before.notna()].drop(list(told), errors="ignore").to_dict()
        jumps = pd.DataFrame(
            {"excess": excess[:, at], "score": score[:, at], "change": after - before},
            register.codes,
        ).dropna()
        pairs = _successors(born, ended, neighbours)
        pairs += _partners(born, -jumps, neighbours)
        pairs += [(old, new) for new, old in _partners(ended, jumps, neighbours)]
        known += [Change(year, old, new) for old, new in pairs]
        if pairs:
            moves = listing((f"{old} to {new}" for old, new in pairs), 12)
            notes.add(
                "changes_inferred",
                f"Areas changed in {year}. From the counts, people passed from {moves}; earlier "
                "years were redrawn to match. State it with --changes if that is wrong.",
                dict.fromkeys(code for pair in pairs for code in pair),
            )
        for sizes, sign, verb in [(born, -1, "appear"), (ended, 1, "vanish")]:
            suspects = {
                c
                for code, size in sizes.items()
                for c in _suspects(sign * jumps, code, size, neighbours)
            }
            unexplained += [(year, code) for code in sorted({*sizes, *suspects})]
            if sizes:
                also = f", and for {listing(sorted(suspects))}" if suspects else ""
                notes.add(
                    "changes_unexplained",
                    f"{counted(len(sizes), 'area')} {verb}{'s' * (len(sizes) == 1)} in {year} with "
                    f"no plain counterpart: {listing(sizes)}. That year was left out of the "
                    f"estimates there{also}. State what happened with --changes, or add the rows.",
                    [*sizes, *sorted(suspects)],
                )
    return Changes(sorted(known, key=lambda c: (c.year, c.old, c.new)), unexplained)


def _successors(
    born: dict[str, float], ended: dict[str, float], neighbours: Neighbours
) -> list[tuple[str, str]]:
    """Areas that end as others of the same total size begin. Takes them out of both lists."""
    pairs = []
    for ones, many, forward in [(born, ended, True), (ended, born, False)]:
        for code, size in list(ones.items()):
            near = set(neighbours(code))
            others = [other for other in many if other in near or code in set(neighbours(other))]
            sets = [
                s for n in range(1, 5 if len(others) < 15 else 3) for s in combinations(others, n)
            ]
            gaps = (
                sorted((abs(sum(many[o] for o in s) / size - 1), s) for s in sets) if size else []
            )
            if (
                gaps
                and gaps[0][0] < SAME_SIZE
                and (len(gaps) == 1 or gaps[1][0] > max(0.03, 3 * gaps[0][0]))
            ):
                pairs += [(other, code) if forward else (code, other) for other in gaps[0][1]]
                del ones[code]
                for other in gaps[0][1]:
                    del many[other]
    return pairs


def _partners(
    sizes: dict[str, float], jumps: pd.DataFrame, neighbours: Neighbours
) -> list[tuple[str, str]]:
    """(partner, area) where one neighbour's jump alone accounts for the area, or for several."""
    near = {code: set(neighbours(code)) for code in sizes}
    claims: dict[str, list[str]] = {code: [] for code in sizes}
    for partner, jump, change in jumps.loc[
        jumps["score"] > PLAIN_SCORE, ["excess", "change"]
    ].itertuples():
        beside = [code for code in sizes if partner in near[code]][:8]
        sets = [s for n in range(len(beside)) for s in combinations(beside, n + 1)]
        # What the partner would have done anyway is uncertain, so its whole change may fit instead.
        fits = [
            (figure / max(sum(sizes[code] for code in s), 1), s)
            for s in sets
            for figure in (jump, change)
        ]
        fits = [fit for fit in fits if PLAIN_RANGE[0] < fit[0] < PLAIN_RANGE[1]]
        for code in min(fits, key=lambda fit: (-len(fit[1]), abs(fit[0] - 1)))[1] if fits else ():
            claims[code].append(str(partner))
    pairs = [(partners[0], code) for code, partners in claims.items() if len(partners) == 1]
    for _, code in pairs:
        del sizes[code]
    return pairs


def _suspects(jumps: pd.DataFrame, code: str, size: float, neighbours: Neighbours) -> list[str]:
    near = jumps[jumps.index.isin(list(neighbours(code)))]
    # Among many candidates, some move that way by chance.
    least = 0 if len(near) <= 12 else PLAIN_SCORE
    return list(near.index[(near["excess"] > size / 10) & (near["score"] > least)])


def harmonised(register: Register, changes: Changes) -> Register:
    """The areas of the last year, with the past of each on its present borders."""
    if not changes.known and not changes.unexplained:
        return register
    counts, broken = register.counts.to_numpy().copy(), register.broken.copy()
    row = {code: at for at, code in enumerate(register.codes)}
    column = {int(year): at for at, year in enumerate(register.years)}
    for year, code in changes.unexplained:
        broken[row[code], column[year]] = True
    for year, of_year in groupby(
        sorted(changes.known, key=lambda c: (c.year, c.old, c.new)), lambda c: c.year
    ):
        at, parts = column[year], list(of_year)
        shares = _shares(
            parts, {c: counts[row[c], at - 1 : at + 1] for p in parts for c in (p.old, p.new)}
        )
        past = {change.old: counts[row[change.old], :at].copy() for change in parts}
        for change, share in zip(parts, shares, strict=True):
            old, new, moved = row[change.old], row[change.new], past[change.old] * share
            counts[old, :at] = np.maximum(counts[old, :at] - moved, 0)
            counts[new, :at] = np.where(
                np.isnan(counts[new, :at]), moved, counts[new, :at] + np.nan_to_num(moved)
            )
            broken[new, :at] |= broken[old, :at]
            # A stated share is rounded, and what it misses is not migration.
            broken[[old, new], at] |= change.share is not None and change.share < 1
    redrawn = replace(register, counts=register.counts.copy(data=counts), broken=broken)
    return redrawn.take(np.flatnonzero(~np.isnan(counts[:, -1, 0, 0])))


def _shares(changes: list[Change], counts: dict[str, np.ndarray]) -> list[np.ndarray | float]:
    """Each change's share of its old area, by sex and age, as the first count after it shows."""
    after = {code: np.nan_to_num(pair[1]) for code, pair in counts.items()}
    gain = {code: after[code].sum() - np.nansum(pair[0]) for code, pair in counts.items()}
    parts = {}
    for change in changes:
        falls = {c.old: max(-gain[c.old], 1) for c in changes if c.new == change.new}
        people = max(gain[change.new], 1) * falls[change.old] / sum(falls.values())
        parts[change] = (after[change.new] + 1e-6) * people / (after[change.new] + 1e-6).sum()
    shares: list[np.ndarray | float] = []
    for change in changes:
        siblings = [c for c in changes if c.old == change.old]
        whole = after[change.old] + sum(parts[c] for c in siblings if c.share is None)
        free = 1 - sum(c.share or 0 for c in siblings)
        shares.append(free * ratio(parts[change], whole) if change.share is None else change.share)
    return shares
