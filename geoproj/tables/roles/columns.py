"""Decide which column is the area, the year, the sex and the age."""

import re
from collections import defaultdict
from collections.abc import Sequence

from geoproj.errors import InputError, suggestion
from geoproj.messages import Message
from geoproj.messages.terms import the
from geoproj.tables.cures import column_flag, nearest, offer
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.labels import code_and_name, date_of
from geoproj.tables.phrases.words import ALTERNATIVES, fold, role_of
from geoproj.tables.raw import RawTable
from geoproj.tables.vocabulary import says

AREA_ROLES = ("code", "area", "name")
# A longer heading is a title, which may list every dimension.
LONGEST_HEADING = 8
# As in ES130 or E06000001.
LETTERED_CODE = re.compile(r"[A-Z]{2}[A-Z\d]?\d{1,3}|[A-Z]{1,3}\d{4,}")


def named_column(raw: RawTable, name: str) -> str | None:
    return next((c for c in [*raw.labels, *raw.values] if fold(c) == fold(name)), None)


def find_roles(raw: RawTable, options: ReadOptions, *, strict: bool) -> dict[str, list[str]]:
    """The label columns that could play each role, the likeliest first.

    The user's word comes first, then what the file declares, the heading, and the labels.
    """
    roles: dict[str, list[str]] = defaultdict(list)
    for role, name in options.columns.items():
        if role in ("origin", "destination") and not options.flows:
            continue  # A study names the columns of all its tables at once.
        if (column := named_column(raw, name)) is None and strict and role not in (name, "parent"):
            headings = [*raw.labels, *raw.values]
            cures = {
                Message("For '{c}'", c=c): [column_flag(role, c)] for c in nearest(name, headings)
            }
            raise InputError(
                Message(
                    "{source}: there is no column '{name}' for {role}. {suggestion}{offer}",
                    source=raw.source,
                    name=name,
                    role=the(role),
                    suggestion=suggestion(name, headings),
                    offer=offer(options, cures),
                )
            )
        if column in raw.labels:
            roles[role].append(column)
    chosen = {role for role in roles if role != "parent"}
    free = [c for c in raw.labels if not any(c in roles[role] for role in chosen)]
    free = [column for column in free if fold(column) not in map(fold, options.add_up)]
    stated = {column: _stated_role(raw, column) for column in free}
    for column, stated_role in stated.items():
        if stated_role and stated_role not in (*chosen, "measure"):
            roles[stated_role].append(column)
    unknown = [column for column in free if not stated[column]]
    for column in unknown:
        labels = list(raw.labels[column].categories[:500])
        by_content = role_by_content(labels)
        # A year of arrival is not the year, nor is a length of stay an age.
        if by_content and not roles[by_content] and (by_content == "sex" or not is_further(column)):
            roles[by_content].append(column)
    if len(roles["year"]) > 1:
        # A date says more than a year, and INE's `Periodo` may hold neither.
        dates = {c: [date_of(x) for x in raw.labels[c].categories[:50]] for c in roles["year"]}
        roles["year"].sort(
            key=lambda c: (
                not all(dates[c]),
                not any(d and d.day for d in dates[c]),
                -len(dates[c]),
            )
        )
    if not (roles["code"] or roles["area"] or roles["name"] or roles["origin"]):
        taken = {column for columns in roles.values() for column in columns}
        left = [c for c in unknown if c not in taken and _may_hold_areas(raw, c)]
        headed = [column for column in left if _names_areas(column)]
        roles["area"] = headed or [column for column in left if _holds_areas(raw, column)][:1]
    return roles


def _stated_role(raw: RawTable, column: str) -> str | None:
    declared, by_heading = raw.roles.get(column), role_of(column)
    # `Years`, `Años` and `År` head ages as well as dates.
    if by_heading == "year" and role_by_content(list(raw.labels[column].categories[:500])) == "age":
        by_heading = "age"
    # The heading may say more: that an area is the origin of a move, or a year that of birth.
    finer = {"area": (*AREA_ROLES, "origin", "destination"), "year": ("cohort",)}
    return by_heading if declared is None or by_heading in finer.get(declared, ()) else declared


def is_further(heading: str, labels: Sequence[str] = ()) -> bool:
    """Whether a column is known to be a further dimension, such as nationality."""
    if len(fold(heading).split()) <= LONGEST_HEADING and says("further", heading):
        return True
    return 0 < len(labels) < 8 and 3 * sum(says("further", x) for x in labels) >= len(labels)


def _may_hold_areas(raw: RawTable, column: str) -> bool:
    labels = list(raw.labels[column].categories[:200])
    return not is_further(column, labels) and not ALTERNATIVES.fullmatch(fold(column))


def _names_areas(heading: str) -> bool:
    """Whether a heading mentions a kind of area, as `Hospital district` does."""
    words = fold(heading).split()
    # Short words are abbreviations that mean other things among other words.
    kinds = [word for word in words if len(word) > 3 and role_of(word) == "area"]
    return bool(kinds) and len(words) <= LONGEST_HEADING and not says("kind_of", heading)


def _holds_areas(raw: RawTable, column: str) -> bool:
    labels = raw.labels[column].categories[:200]
    codes = [code for label in labels if (code := code_and_name(label)[0]) and len(code) > 1]
    codes += [label for label in labels if LETTERED_CODE.fullmatch(label.partition(" ")[0])]
    return column.startswith(("row ", "column ")) or (
        len(labels) > 1 and 2 * len(codes) > len(labels)
    )
