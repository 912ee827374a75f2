"""Ask before summing a column that may be the area, the year, the sex or the age."""

import re
from collections.abc import Sequence

import numpy as np

from geoproj.errors import InputError, listing
from geoproj.messages import Message, joined
from geoproj.messages.terms import the
from geoproj.tables.cures import Flag, column_flag, label_flag, offer, select_flag
from geoproj.tables.kinds import Kind
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.further import has_alternatives, is_added_up
from geoproj.tables.meaning.unknown import guess_labels
from geoproj.tables.phrases.labels import ages_of, date_of, sexes_of
from geoproj.tables.phrases.words import ATTRIBUTES, area_level, fold, is_total
from geoproj.tables.roles.columns import is_further
from geoproj.tables.roles.plan import Plan

ROLE_NAMES = {"sex": "sex", "year": "year", "age": "age", "code": "area"}
# Neither sex is ever a smaller share of a whole table than this.
LEAST_SHARE_OF_A_SEX = 0.2
FEWEST_AGE_GROUPS = 3
UNNAMED = re.compile(r"column \d+")
YEAR = re.compile(r"(?:19|20)\d\d")


def ask_about_unknown(cells: Cells, plan: Plan, kind: Kind) -> None:
    """Refuse a table that lacks a role which one of its unrecognised columns could play."""
    guesses: dict[str, str] = {}
    possible: dict[str, list[str]] = {}
    # Of two columns that could be the area, the one with more labels is the likelier.
    for column in sorted(plan.extras, key=lambda column: -len(cells.labels[column])):
        if not _is_unknown(cells, column) or any(cells.describes(column, c) for c in guesses):
            continue
        roles = _possible_roles(cells, plan, kind, column)
        free = [role for role in roles if role not in guesses.values()]
        if free and _tells_rows_apart(cells, column, plan.extras):
            guesses[column], possible[column] = free[0], roles
    if not guesses:
        return
    doubts = joined(
        "; ",
        (
            Message(
                "'{column}' was not recognised, and may be {role}",
                column=column,
                role=the(ROLE_NAMES[role]),
            )
            for column, role in guesses.items()
        ),
    )
    raise InputError(
        Message(
            "{source}: {doubts}, which the table seems to lack. Say what it is.",
            source=cells.source,
            doubts=doubts,
        )
        + offer(cells.options, _cures(cells, guesses, possible))
    )


def _parts(cells: Cells, column: str) -> list[str]:
    labels = [cells.labels[column][at] for at in np.flatnonzero(cells.used(column))]
    return [label for label in labels if label and not is_total(label)]


def _is_unknown(cells: Cells, column: str) -> bool:
    return (
        column in cells.raw.labels
        and len(parts := _parts(cells, column)) > 1
        and not is_added_up(cells, column)
        and not is_further(column, parts)
        and not has_alternatives(cells, column)
        and not ATTRIBUTES.fullmatch(fold(column))
    )


def _tells_rows_apart(cells: Cells, column: str, extras: list[str]) -> bool:
    described = [other for other in extras if cells.describes(other, column)]
    repeats = np.bincount(cells.groups(column, *described))
    return bool(2 * (repeats > 1).sum() >= (repeats > 0).sum())


def _possible_roles(cells: Cells, plan: Plan, kind: Kind, column: str) -> list[str]:
    """The roles that the table lacks and the column's labels allow, the likeliest first."""
    parts = _parts(cells, column)
    has_years = all(YEAR.search(part) for part in parts)
    has_numbers = 2 * sum(bool(re.search(r"(?<!\d)\d{1,3}(?!\d)", p)) for p in parts) > len(parts)
    # A year from the title gives way to a column of them.
    lacks_year = plan.single.get("year") not in cells.raw.labels
    allowed = {
        "year": lacks_year and has_years,
        "age": "age" not in plan.single and has_numbers and not has_years,
        "sex": "sex" not in plan.single and _may_be_sexes(cells, column, parts),
        "code": not kind.flows and _may_be_areas(cells, plan.key, column),
    }
    roles = [role for role, is_allowed in allowed.items() if is_allowed]
    if "age" in roles and not _has_the_youngest(parts):
        roles.append(roles.pop(roles.index("age")))
    if not roles and "year" not in plan.single and kind.stocks and has_numbers:
        return ["year"]
    if kind.stocks and "age" not in plan.single and not has_numbers and not has_years:
        # Age groups may be words alone. A column that has its total is not added up.
        has_total = len(parts) < cells.used(column).sum()
        roles += ["age"] if len(parts) >= FEWEST_AGE_GROUPS and not has_total else []
    return roles


def _has_the_youngest(parts: list[str]) -> bool:
    return any(re.search(r"(?<!\d)0(?!\d)|\d\s*[-–+]", part) for part in parts)


def _may_be_sexes(cells: Cells, column: str, parts: list[str]) -> bool:
    if len(parts) > 3:
        return False
    if {"male", "female"} & set(sexes_of(parts)):
        return True
    labels = cells.labels[column]
    sizes = np.bincount(cells.keys[column], np.nan_to_num(cells.values[:, 0]), len(labels))
    sizes = sizes[[labels.index(part) for part in parts]]
    shares = np.sort(sizes / (sizes.sum() or 1))[::-1]
    # A third label may be people of unknown sex, or a total in words that are not known.
    has_two = len(parts) == 2 or shares[2] < 0.01 or abs(shares[0] - 0.5) < 0.001
    return bool(has_two and shares[1] >= LEAST_SHARE_OF_A_SEX)


def _may_be_areas(cells: Cells, key: str | None, column: str) -> bool:
    """Beside a column of areas, one whose labels each lie in one of them may be smaller areas."""
    if key is None:
        return True
    if "code" in cells.options.columns:
        return False
    areas = cells.used(key).sum()
    if areas == 1:
        return area_level(key) > area_level("municipality")
    own = ~cells.where(column, [not label or is_total(label) for label in cells.labels[column]])
    area_of_label = np.zeros(len(cells.labels[column]), dtype=np.int64)
    area_of_label[cells.keys[column][own]] = cells.keys[key][own]
    # Two small areas may share a name.
    return bool((area_of_label[cells.keys[column][own]] == cells.keys[key][own]).mean() > 0.9)


def _cures(
    cells: Cells, guesses: dict[str, str], possible: dict[str, list[str]]
) -> dict[str, list[Flag]]:
    """The likeliest answer, then each other answer for one column, with the rest as guessed."""
    likeliest = {c: next(iter(_as_role(cells, c, role).items())) for c, role in guesses.items()}
    guessed = {column: flags for column, (_, flags) in likeliest.items()}
    whens = joined(Message(" and "), (when for when, _ in likeliest.values()))
    cures: dict[str, list[Flag]] = {
        Message("If {when}", when=whens): [flag for flags in guessed.values() for flag in flags]
    }
    for column, role in guesses.items():
        roles = [role, *(other for other in possible[column] if other not in guesses.values())]
        answers = {
            Message("If {when}", when=when): flags
            for other in roles
            for when, flags in _as_role(cells, column, other).items()
            if flags != guessed[column]
        }
        if cells.additive:
            answers[Message("To add up '{column}'", column=column)] = [Flag("add-up", column)]
        if fold(column) not in map(fold, cells.options.select):
            parts = _parts(cells, column)
            answers[Message("To keep one of {labels}", labels=listing(parts, 3))] = [
                select_flag(column, parts[0])
            ]
        rest = [flag for other, flags in guessed.items() if other != column for flag in flags]
        cures |= {when: [*flags, *rest] for when, flags in answers.items()}
    return cures


def _as_role(cells: Cells, column: str, role: str) -> dict[str, list[Flag]]:
    """Name a column's role, with each likely meaning of the labels that are not understood."""
    labels = cells.labels[column]
    meanings: Sequence[object] = labels
    if role == "sex":
        meanings = sexes_of(labels)
    elif role == "age":
        meanings = [ages_of(label) for label in labels]
    elif role == "year":
        meanings = [date_of(label) or is_total(label) or None for label in labels]
    guesses = guess_labels(cells, column, role, meanings) or {"": {}}
    answers: dict[str, list[Flag]] = {}
    for case, meant in guesses.items():
        when = Message("'{column}' is {role}", column=column, role=the(ROLE_NAMES[role]))
        if len(guesses) > 1:
            when += Message(" and ") + case.removeprefix(Message("If "))
        # A dimension with no heading takes its role's name once its labels are understood.
        named = [] if meant and UNNAMED.fullmatch(column) else [column_flag(role, column)]
        answers[when] = [*named, *(label_flag(*x) for x in meant.items())]
    return answers
