"""Decide which columns of a table of flows are the origin and the destination."""

import shlex
from itertools import permutations

import numpy as np

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message, joined
from geoproj.messages.terms import the
from geoproj.tables.cures import Flag, column_flag, offer
from geoproj.tables.levels.columns import is_coded
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.further import is_added_up
from geoproj.tables.phrases.words import end_of, is_total, role_of
from geoproj.tables.raw import RawTable
from geoproj.tables.roles.columns import named_column
from geoproj.tables.roles.packed import marked_end, unpack, without_end_word

ENDS = ("origin", "destination")
SHORT_NAME = 7
OTHER_ROLES = ("year", "sex", "age", "group", "cohort")


def find_ends(cells: Cells, roles: dict[str, list[str]]) -> dict[str, str]:
    """Find the column of each end, and drop those that only name or group its areas."""
    raw = cells.raw
    ends = _chosen(cells)
    for column, labels in cells.labels.items():
        if (end := marked_end(labels)) and column not in ends.values():
            ends.setdefault(end, column)
    for end in ENDS:
        headed = [c for c in raw.labels if end_of(c) == end and c not in ends.values()]
        if end not in ends and headed:
            ends[end] = _finest(raw, headed)

    # Areas numbered from 1 may have been taken for ages.
    for columns in roles.values():
        columns[:] = [c for c in columns if c not in ends.values() and not end_of(c)]
    others = {column for role in OTHER_ROLES for column in roles[role]}
    free = [c for c in raw.labels if c not in {*others, *ends.values()}]
    free = [c for c in free if not is_added_up(cells, c)]
    free = [c for c in free if c in cells.keys and len(raw.labels[c].categories) > 1]
    for column in list(free):
        owner = next((end for end in ends.values() if _describes(cells, column, end)), None)
        if owner:
            _drop_description(cells, column, owner)
            free.remove(column)
            for columns in roles.values():
                columns[:] = [c for c in columns if c != column]

    # Where no heading decides, the origin comes first, as the rows of a matrix do.
    unknown = [end for end in ENDS if end not in ends]
    if len(free) == len(unknown):
        ends |= dict(zip(unknown, free, strict=True))
    elif unknown:
        raise InputError(
            Message(
                "{source}: expected the columns 'origin' and 'destination', found {labels}. Say "
                "which they are, or give a matrix with origins in rows.",
                source=raw.source,
                labels=listing(raw.labels),
            )
            + offer(cells.options, _likely_ends(cells, unknown, free))
        )
    is_chosen = any(end in cells.options.columns for end in ENDS)
    if role_of(ends["origin"]) != "origin" and not is_chosen:
        cells.notes.add(
            "flow_ends_inferred",
            Message(
                "{source}: took '{origin}' as the origin and '{destination}' as the destination. "
                "If they are the other way round, give --column {other_destination}.",
                source=raw.source,
                origin=ends["origin"],
                destination=ends["destination"],
                other_destination=shlex.quote("origin=" + ends["destination"]),
            ),
        )
    for column in ends.values():
        if marked_end(cells.labels[column]):
            cells.relabel(column, list(map(without_end_word, cells.labels[column])))
    _match_misspelt(cells, ends["origin"], ends["destination"])
    return {end: ends[end] for end in ENDS}


def _match_misspelt(cells: Cells, origin: str, destination: str) -> None:
    """Where headings name the same areas as the rows but for one letter, that is a slip."""
    origins, destinations = set(cells.labels[origin]), set(cells.labels[destination])
    if len(origins - destinations) != 1 or len(destinations - origins) != 1 or len(origins) < 4:
        return
    (right,), (wrong,) = origins - destinations, destinations - origins
    slips = [pair for pair in zip(right, wrong, strict=False) if pair[0] != pair[1]]
    is_slip = len(right) == len(wrong) > SHORT_NAME and len(slips) == 1
    # Ward A and Ward B are two areas.
    if is_slip and "".join(slips[0]).isalpha() and "".join(slips[0]).islower():
        cells.relabel(destination, [right if x == wrong else x for x in cells.labels[destination]])
        cells.notes.add(
            "flow_ends_inferred",
            Message(
                "{source}: took the destination '{wrong}' to be the origin '{right}'.",
                source=cells.source,
                wrong=wrong,
                right=right,
            ),
        )


def has_marked_ends(raw: RawTable) -> bool:
    """Say whether the rows are `From` somewhere and most headings `To` somewhere, or both rows."""
    ends = {
        marked_end(column.categories[:50]) or end_of(name) for name, column in raw.labels.items()
    }
    in_rows = {marked_end(column.categories[:50]) for column in raw.labels.values()}
    rests = (part.remainder for part in unpack(list(raw.values)[:50]))
    in_headings = marked_end(rests) if len(raw.values) > 1 else None
    return in_rows >= set(ENDS) or (in_headings is not None and {*ends, in_headings} >= set(ENDS))


def _likely_ends(cells: Cells, unknown: list[str], free: list[str]) -> dict[str, list[Flag]]:
    """Offer the columns for the `unknown` ends, first those that share the most labels."""

    def shared_labels(columns: tuple[str, ...]) -> int:
        return len(set.intersection(*(set(cells.labels[column]) for column in columns)))

    cures: dict[str, list[Flag]] = {}
    for columns in sorted(permutations(free[:8], len(unknown)), key=shared_labels, reverse=True):
        pairs = list(zip(unknown, columns, strict=True))
        when = joined(
            Message(" and "),
            (
                Message("'{column}' is {role}", column=column, role=the(end))
                for end, column in pairs
            ),
        )
        cures[Message("If {when}", when=when)] = [column_flag(*pair) for pair in pairs] + [
            Flag("add-up", column) for column in free if column not in columns
        ]
    return cures


def _chosen(cells: Cells) -> dict[str, str]:
    """Find the ends that the user named."""
    raw = cells.raw
    ends: dict[str, str] = {}
    for end in ENDS:
        if (name := cells.options.columns.get(end)) is None:
            continue
        column = named_column(raw, name)
        if column is None or column not in raw.labels:
            raise InputError(
                Message(
                    "{source}: there is no column '{name}' for {role}. {suggestion}",
                    source=raw.source,
                    name=name,
                    role=the(end),
                    suggestion=suggestion(name, list(raw.labels)),
                )
            )
        if column in ends.values():
            raise InputError(
                Message(
                    "{source}: '{column}' is named as both origin and destination. Name two "
                    "different columns.",
                    source=raw.source,
                    column=column,
                )
            )
        ends[end] = column
    return ends


def _finest(raw: RawTable, columns: list[str]) -> str:
    """Choose the column with the smallest areas, and their codes rather than their names."""
    areas = {column: len(raw.labels[column].categories) for column in columns}
    # A respelt name adds a label but no area, so near counts are the same level.
    finest = [column for column in columns if 2 * areas[column] > max(areas.values())]
    return max(finest, key=lambda column: (is_coded(raw, column), areas[column]))


def _describes(cells: Cells, column: str, end: str) -> bool:
    """Say whether a column has one label for each area of an end, as its name or region does."""
    if end_of(column) and end_of(end):
        return end_of(column) == end_of(end)
    label_of_area = np.zeros(len(cells.labels[end]), dtype=int)
    label_of_area[cells.keys[end]] = cells.keys[column]
    # Two areas that only trade with each other also fix one another.
    has_same_areas = set(cells.labels[column]) & set(cells.labels[end])
    return not has_same_areas and bool((label_of_area[cells.keys[end]] == cells.keys[column]).all())


def _drop_description(cells: Cells, column: str, end: str) -> None:
    """Drop a column of names. A code that it calls a total stays marked as one."""
    totals = cells.where(column, list(map(is_total, cells.labels[column])))
    total_codes = set(cells.keys[end][totals]) - set(cells.keys[end][~totals])
    labels = ["Total" if at in total_codes else x for at, x in enumerate(cells.labels[end])]
    cells.relabel(end, labels)
    cells.drop(column)
