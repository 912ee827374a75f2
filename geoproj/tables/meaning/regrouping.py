"""Cures for age groups that overlap: other bounds, one set of groups, or the total alone."""

from itertools import pairwise

import numpy as np

from geoproj.messages import Message
from geoproj.tables.cures import Flag, label_flag, select_flag
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.overlaps import Span, has_figure, span_name
from geoproj.tables.phrases.labels import OPEN, TOTAL, Ages


def overlap_cures(cells: Cells, column: str, meant: dict[str, object]) -> dict[str, list[Flag]]:
    """`meant` gives the meaning of each of the column's labels, as the file writes them."""
    meanings, known = cells.labels["age"], has_figure(cells)
    series = cells.groups("age")[known]
    having = {
        meaning: len(np.unique(series[cells.keys["age"][known] == at]))
        for at, meaning in enumerate(meanings)
    }
    spans = {
        label: (ages.low, ages.high)
        for label, ages in meant.items()
        if isinstance(ages, Ages) and ages.high is not None and ages.low < OPEN and having[ages]
    }
    everywhere = [label for label in meant if having[meant[label]] == len(np.unique(series))]
    cures: dict[str, list[Flag]] = {}
    if shared := _whole_set({label: spans[label] for label in everywhere if label in spans}):
        cures[Message("To keep the groups that every area has")] = [
            select_flag(column, x) for x in shared
        ]
    cures |= _other_bounds(spans)
    if totals := [label for label in everywhere if meant[label] == TOTAL]:
        cures[Message("To keep the total, with no ages")] = [select_flag(column, x) for x in totals]
    return cures


def _whole_set(spans: dict[str, Span]) -> list[str]:
    """The most labels that cover every age once, if any do."""
    chains: dict[int, list[str]] = {0: []}
    for label, (low, high) in sorted(spans.items(), key=lambda item: item[1]):
        if low in chains and len(chains[low]) >= len(chains.get(high + 1, [])):
            chains[high + 1] = [*chains[low], label]
    return chains.get(OPEN + 1, [])


def _other_bounds(spans: dict[str, Span]) -> dict[str, list[Flag]]:
    """Groups such as 0-15 and 15-65 may be meant to end earlier, or to start later."""
    distinct = set(spans.values())
    finest = sorted(
        span
        for span in distinct
        if not any(span[0] <= low and high <= span[1] for low, high in distinct - {span})
    )
    pairs = list(pairwise(finest))
    if any(older[0] > younger[1] + 1 for younger, older in pairs):
        return {}  # No reading of the bounds fills a hole.
    crossing = [(younger, older) for younger, older in pairs if older[0] <= younger[1]]
    readings = {
        Message("If each group ends where the next starts"): {
            young: (young[0], old[0] - 1) for young, old in crossing
        },
        Message("If each group starts where the last ends"): {
            old: (young[1] + 1, old[1]) for young, old in crossing
        },
    }
    return {
        reading: [
            label_flag(label, span_name(moved[span]))
            for label, span in spans.items()
            if span in moved
        ]
        for reading, moved in readings.items()
        if moved
    }
