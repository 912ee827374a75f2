"""Find the areas on which two editions can be compared."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from geoproj.api.editions.reading import WHOLE, Edition
from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.territory.codes import aligned, by_codes, by_names

# Totals further apart than this share, in their first common year, may be of different places.
SAME_TERRITORY = 0.1


@dataclass(frozen=True)
class Pairing:
    """`old` and `new` give, by each edition's codes, the common area that each is part of.

    `labels` has the `name` and `parent` of the common areas.
    """

    old: pd.Series
    new: pd.Series
    labels: pd.DataFrame

    def keeping(self, common: pd.Index) -> "Pairing":
        old, new = (side[side.isin(common)] for side in (self.old, self.new))
        return Pairing(old, new, self.labels.loc[common])


def paired(old: Edition, new: Edition, changes: Tidy | None, year: int, notes: Notes) -> Pairing:
    """Match the areas one to one, or else add the finer edition's up to the other's.

    `year` is one that both have, in which their sizes show whether they are the same places.
    """
    same = _same_areas(old, new, notes)
    if same or changes is not None:
        spelled = pd.Series({code: same.get(code, code) for code in old.areas.index})
        pairing = _pairing(spelled, new.areas.index.to_series(), old, new, changes, notes)
    elif (wider := _within(new, old, year, notes)) is not None:
        pairing = Pairing(old.areas.index.to_series(), wider, old.areas)
    elif (wider := _within(old, new, year, notes)) is not None:
        pairing = Pairing(wider, new.areas.index.to_series(), new.areas)
    else:
        raise _nothing_in_common(old, new)
    common = pd.Index(sorted(set(pairing.old) & set(pairing.new)), name="code")
    if common.empty:
        raise _nothing_in_common(old, new)
    for edition, parts in ((old, pairing.old), (new, pairing.new)):
        if len(alone := edition.areas.index.difference(parts.index[parts.isin(common)])):
            notes.add(
                "areas_not_compared",
                Message(
                    "{source}: the other edition lacks these areas of it, which were left out of "
                    "every total: {alone}. If they merged or split, their partners' gaps include "
                    "that move. State it with --changes.",
                    source=edition.source,
                    alone=listing(alone),
                ),
                alone,
            )
    return pairing.keeping(common)


def _nothing_in_common(old: Edition, new: Edition) -> InputError:
    return InputError(
        Message(
            "The old edition's areas ({areas}) are not the new one's ({other_areas}), and neither "
            "adds up to the other. Use the same codes, link them with --changes, or add the finer "
            "areas up with `geoproj aggregate --zones`.",
            areas=listing(old.areas.index, 4),
            other_areas=listing(new.areas.index, 4),
        )
    )


def _same_areas(old: Edition, new: Edition, notes: Notes) -> dict[str, str]:
    """The new code of each old area. Names count only where no code matches."""
    if same := by_codes(old.areas.index, new.areas.index):
        return same
    if same := by_names(old.areas["name"].to_dict(), new.areas["name"].to_dict().items()):
        # A province and its capital may share a name, but one name does not match a whole map.
        if 2 * len(same) <= max(len(old.areas), len(new.areas)):
            return {}
        notes.add(
            "matched_by_name", Message("The editions share no code, so areas were matched by name.")
        )
    return same


def _pairing(
    old_codes: pd.Series,
    new_codes: pd.Series,
    old: Edition,
    new: Edition,
    changes: Tidy | None,
    notes: Notes,
) -> Pairing:
    """Areas that exchanged land between the editions are joined on both sides."""
    labels = new.areas[["name", "parent"]].copy()
    if changes is None:
        return Pairing(old_codes, new_codes, labels)
    in_old, in_new = set(old_codes), set(new_codes)
    known = {code: code for code in in_old} | new.areas["name"].to_dict()
    rows = aligned(changes, known, ["old", "new"]).rows.astype({"old": str, "new": str})
    jump_offs = [edition.jump_off or edition.totals.columns[0] for edition in (old, new)]
    joined: dict[str, str] = {}
    for linked in _linked(rows):
        members = {*linked["old"], *linked["new"]}
        before, after = members & in_old, sorted(members & in_new)
        is_between = linked["year"].between(min(jump_offs) + 1, max(jump_offs)).any()
        if before and after and (before != set(after) or (is_between and len(after) > 1)):
            code = "+".join(after)
            joined |= dict.fromkeys(members, code)
            names = " + ".join(new.areas.loc[after, "name"])
            labels.loc[code] = [names, new.areas.loc[after[0], "parent"]]
    if joined:
        common = sorted(set(joined.values()))
        notes.add(
            "areas_joined",
            Message(
                "{source}: areas that merged or split were added up in both editions, and "
                "compared under these codes: {common}.",
                source=changes.source,
                common=listing(common),
            ),
            common,
        )
    else:
        notes.add(
            "changes_ignored",
            Message(
                "{source}: it has no effect, since no change in it separates the editions.",
                source=changes.source,
            ),
        )
    old_codes, new_codes = (side.map(joined).fillna(side) for side in (old_codes, new_codes))
    return Pairing(old_codes, new_codes, labels)


def _linked(changes: pd.DataFrame) -> list[pd.DataFrame]:
    """Group the changes that share an area, directly or through others."""
    numbers, codes = pd.factorize(pd.concat([changes["old"], changes["new"]]))
    olds, news = np.split(numbers, 2)
    links = coo_array((np.ones(len(changes)), (olds, news)), shape=(len(codes), len(codes)))
    _, group = connected_components(links, directed=False)
    return [rows for _, rows in changes.groupby(group[olds])]


def _within(fine: Edition, wide: Edition, year: int, notes: Notes) -> pd.Series | None:
    """The wide edition's code for each fine area, if their totals bear that out."""
    if len(fine.areas) < len(wide.areas):
        return None
    parents = fine.areas.drop_duplicates("parent").set_index("parent")["parent_name"]
    names = wide.areas["name"].to_dict()
    same = by_codes(parents.index, names) or by_names(parents.to_dict(), names.items())
    wider = fine.areas["parent"].map(same).dropna()
    if wider.empty:
        # INE's code of a municipality starts with that of its province.
        codes = fine.areas.index.to_series()
        for length in sorted(set(map(len, names)), reverse=True):
            starts = codes.str[:length]
            if len(wider := starts[starts.isin(list(names))]):
                break
    if wider.empty and len(wide.areas) == 1:
        wider = pd.Series(wide.areas.index[0], fine.areas.index)
    if wider.empty:
        return None
    added = fine.totals.loc[wider.index, year].sum()
    stated = wide.totals.loc[wider.unique(), year].sum()
    if abs(added - stated) > SAME_TERRITORY * stated:
        raise InputError(
            Message(
                "{source}: its areas add up to {added:,.0f} people in {year}, and the other "
                "edition has {stated:,.0f}, so they do not seem to cover the same territory. Give "
                "editions of the same areas, or link their codes with --changes.",
                source=fine.source,
                added=added,
                year=year,
                stated=stated,
            )
        )
    if set(wider) == {WHOLE}:
        message = Message(
            "{source} has only a total, so it was compared with the sum of all the other "
            "edition's areas.",
            source=wide.source,
        )
    else:
        message = Message(
            "{source}: its areas were added up to the other edition's wider ones: {codes}. Any "
            "part that is missing shows in the gap.",
            source=fine.source,
            codes=listing(sorted(set(wider))),
        )
    notes.add("areas_added_up", message)
    return wider
