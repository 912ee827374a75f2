"""Decide which column is the area, the year, the sex, the age and the value."""

from collections import defaultdict

from geoproj.errors import InputError, listing, suggestion
from geoproj.tables.layout.across import role_by_content
from geoproj.tables.meaning.labels import code_and_name, date_of
from geoproj.tables.meaning.words import GENERIC_VALUE, fold, measure_of, role_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import RawTable


def named_column(raw: RawTable, name: str) -> str | None:
    return next((c for c in [*raw.labels, *raw.values] if fold(c) == fold(name)), None)


def find_roles(raw: RawTable, options: ReadOptions, *, strict: bool) -> dict[str, list[str]]:
    """The label columns that could play each role, the likeliest first."""
    roles: dict[str, list[str]] = defaultdict(list)
    for role, name in options.columns.items():
        if role in ("origin", "destination") and not options.flows:
            continue  # A study names the columns of all its tables at once.
        if (column := named_column(raw, name)) is None and strict and role not in (name, "parent"):
            raise InputError(
                f"{raw.source}: there is no column '{name}' for the {role}. "
                f"{suggestion(name, [*raw.labels, *raw.values])}"
            )
        if column in raw.labels:
            roles[role].append(column)
    chosen = {role for role in roles if role != "parent"}
    free = [c for c in raw.labels if not any(c in roles[role] for role in chosen)]
    for column in free:
        if (by_name := role_of(column)) and by_name not in chosen:
            roles[by_name].append(column)
    for column in [column for column in free if not role_of(column)]:
        labels = list(raw.labels[column].categories[:500])
        if (by_content := role_by_content(labels)) and not roles[by_content]:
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
        roles["area"] = [c for c in raw.labels if c not in taken and _holds_areas(raw, c)][:1]
    return roles


def _holds_areas(raw: RawTable, column: str) -> bool:
    labels = raw.labels[column].categories[:200]
    codes = [code for label in labels if (code := code_and_name(label)[0]) and len(code) > 1]
    return column.startswith(("row ", "column ")) or (
        len(labels) > 1 and 2 * len(codes) > len(labels)
    )


def value_columns(raw: RawTable, measures: tuple[str, ...], options: ReadOptions) -> dict[str, str]:
    """The file's column for each measure found. With no `measures`, all columns of numbers."""
    if not measures:
        return {name: name for name in raw.values}
    if (
        chosen := named_column(raw, options.columns.get("value", "\0\0"))
    ) in raw.values and "value" in options.columns:
        named = measure_of(str(chosen))
        return {str(named) if named in measures else measures[0]: str(chosen)}
    found: dict[str, str] = {}
    for column in raw.values:
        if (measure := measure_of(column)) in measures:
            if measure in found:
                raise InputError(
                    f"{raw.source}: both '{found[measure]}' and '{column}' could be the {measure}. "
                    "Remove one, or choose with --column value=NAME."
                )
            found[str(measure)] = column
    unclaimed = [column for column in raw.values if not measure_of(column)]
    generic = [column for column in unclaimed if GENERIC_VALUE.fullmatch(fold(column))]
    if not found and len(generic or unclaimed) == 1:
        found[measures[0]] = (generic or unclaimed)[0]
    if not found:
        raise InputError(
            f"{raw.source}: there is no column '{measures[0]}' among "
            f"{listing([*raw.labels, *raw.values], 12)}. Add it, or name the one that holds it "
            "with --column value=NAME (columns, under [read] in a study)."
        )
    return found
