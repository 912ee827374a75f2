"""The titles and units of derived figures. `derived` is the diagnostics' entry of that name."""

from collections.abc import Mapping
from typing import Any

from geoproj.present.words import Words

Derived = Mapping[str, Mapping[str, Any]]
LIMITS = ("lower", "upper")


def _without_limit(column: str) -> tuple[str, str | None]:
    stem, _, ending = column.rpartition("_")
    return (stem, ending) if ending in LIMITS else (column, None)


def derived_labels(derived: Derived, words: Words) -> dict[str, str]:
    """Each column's title, which says so if its rates are illustrative."""
    phrases = words.section("derived")
    labels = {}
    for name, entry in derived.items():
        is_plain_households = entry["households"] and not entry["has_title"]
        own = phrases["households"] if is_plain_households else entry["title"]
        for column in entry["columns"]:
            stem, limit = _without_limit(column)
            title = own if stem == name else phrases[stem]
            if limit is not None:
                title = phrases[limit].format(title=title)
            if entry["illustrative"]:
                title = phrases["illustrative"].format(title=title)
            labels[column] = title
    return labels


def derived_unit(column: str, derived: Derived, words: Words) -> str:
    stem, _ = _without_limit(column)
    if stem in derived:
        stem = "households" if derived[stem]["households"] else "other"
    return words.section("derived")[f"unit_{stem}"]


def mapped_columns(derived: Derived) -> list[str]:
    """The columns that a run's own map shows."""
    columns = (column for entry in derived.values() for column in entry["columns"])
    return [
        column
        for column in columns
        if _without_limit(column)[1] is None and column != "household_population"
    ]


def illustrative_columns(derived: Derived) -> list[str]:
    return mapped_columns({name: entry for name, entry in derived.items() if entry["illustrative"]})
