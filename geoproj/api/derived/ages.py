"""Lay a table's age groups over the projection's single ages, and refuse ages left uncovered."""

import numpy as np
import pandas as pd

from geoproj.errors import InputError, StudyError
from geoproj.messages import Message
from geoproj.notes import Notes
from geoproj.tables.record import Tidy
from geoproj.tables.vocabulary.ages import OPEN

# A range that reaches this age leaves out nobody who matters, and so counts as open.
END_OF_LIFE = 99
# A table whose last age is a bare number from here up means "and over" by it.
OPEN_IF_FROM = 80
# Gompertz's law as in a low-mortality life table: the death rate at 85, and its rise with age.
DEATH_RATE_AT_85, YEARLY_RISE = 0.075, 0.115


def wanted_ages(ages: tuple[int, int], top: int, section: str) -> np.ndarray:
    """1 for each single age that a figure applies to, and 0 for the others."""
    first, last = ages
    if first > top or top <= last < END_OF_LIFE:
        if top == 0:
            raise StudyError(
                Message(
                    "{section} has 'ages', and the population is a table of totals. Give the "
                    "population by age, or one rate for everyone.",
                    section=section,
                )
            )
        raise StudyError(
            Message(
                "{section}: its 'ages' cut the population's open group, {top}+. Start them at or "
                'before {top}, and end them before it or leave them open, as in "{first}+".',
                section=section,
                top=top,
                first=min(first, top),
            )
        )
    single = np.arange(top + 1)
    return np.asarray((single >= first) & ((single <= last) | (last >= END_OF_LIFE)), dtype=float)


def by_single_age(
    groups: pd.DataFrame, table: Tidy, ages: tuple[int, int], top: int, section: str, notes: Notes
) -> np.ndarray:
    """Each row's rate at every single age. `groups` has a column for each group's first age."""
    starts = groups.columns.to_numpy()
    _require_cover(starts, table, ages, top, section)
    oldest = max(top, starts[-1])
    group = np.searchsorted(starts, np.arange(oldest + 1), side="right") - 1
    rates = groups.to_numpy(dtype=float)[:, np.maximum(group, 0)]
    wanted = wanted_ages(ages, top, section)
    if oldest > top and wanted[top]:
        rates[:, top] = rates[:, top:] @ _shares_of_open_group(top, oldest)
        notes.add(
            "derived_assumed",
            Message(
                "{source}: it has several rates within the population's open group, {top}+. They "
                "were averaged, with the weights of a low-mortality life table.",
                source=table.source,
                top=top,
            ),
        )
    return np.where(wanted > 0, rates[:, : top + 1], 0.0)


def _shares_of_open_group(top: int, oldest: int) -> np.ndarray:
    """The share of the open group at each age from `top` to `oldest`, which is itself open."""
    ages = np.arange(top, oldest + 40) + 0.5
    alive = np.exp(-DEATH_RATE_AT_85 / YEARLY_RISE * np.exp(YEARLY_RISE * (ages - 85)))
    return np.asarray(np.add.reduceat(alive, np.arange(oldest - top + 1)) / alive.sum())


def _require_cover(
    starts: np.ndarray, table: Tidy, ages: tuple[int, int], top: int, section: str
) -> None:
    first, last = ages
    end = _last_age(starts, table.age_ends.get(int(starts[-1])), last, top)
    if starts[0] <= first and end >= min(last, END_OF_LIFE):
        return
    covered, wanted = _written(starts[0], end), _written(first, last)
    if end >= END_OF_LIFE or starts[-1] in table.age_ends:
        raise InputError(
            Message(
                "{source}: its ages, {covered}, do not cover the population aged {wanted}. Add "
                'the other ages. If nobody of those is counted, set ages = "{covered}" in '
                "{section}.",
                source=table.source,
                covered=covered,
                wanted=wanted,
                section=section,
            )
        )
    raise InputError(
        Message(
            "{source}: its ages, {covered}, do not cover the population aged {wanted}. Add the "
            "other ages, and write an open group as '{last_start}+'. If nobody of the other ages "
            'is counted, set ages = "{covered}" in {section}.',
            source=table.source,
            covered=covered,
            wanted=wanted,
            last_start=starts[-1],
            section=section,
        )
    )


def _last_age(starts: np.ndarray, stated: int | None, last_wanted: int, top: int) -> int:
    """Where the last group ends. A bare number may be a single age, a group, or an open one."""
    if stated is not None:
        return stated
    if starts[-1] >= min(top, OPEN_IF_FROM):
        return OPEN
    widest = np.diff(starts).max(initial=1)
    return int(last_wanted if starts[-1] <= last_wanted < starts[-1] + widest else starts[-1])


def _written(first: int, last: int) -> str:
    return f"{first}+" if last >= END_OF_LIFE else f"{first}-{last}"
