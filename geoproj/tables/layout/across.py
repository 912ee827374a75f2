"""Read the dimensions that the headings of a wide table spell out."""

import re

from geoproj.tables.layout.grid import Grid
from geoproj.tables.layout.header import Layout
from geoproj.tables.meaning.labels import TOTAL, Ages, ages_of, date_of, date_within, sexes_of
from geoproj.tables.meaning.words import fold, is_total, measure_of
from geoproj.tables.options import ReadOptions


def role_by_content(labels: list[str]) -> str | None:
    """`sex`, `year` or `age`, if every label is one."""
    parts = [label for label in labels if label and not is_total(label)]
    if not parts:
        return "sex" if any(re.search(r"\bsex", fold(label)) for label in labels) else None
    if len(parts) < 10 and all(sexes_of(parts)) and {"male", "female"} & set(sexes_of(parts)):
        is_coded = all(part.isdigit() for part in parts)
        is_lone_letter = len(parts) == 1 and len(parts[0]) == 1
        if not (is_coded or is_lone_letter):
            return "sex"
    if all(date_of(part) for part in parts):
        return "year"
    if all(ages_of(part) for part in parts):
        lows = [ages.low for part in parts if isinstance(ages := ages_of(part), Ages)]
        # Bare numbers are ages only if they start at birth; else they may be codes.
        if lows and (min(lows) == 0 or not all(part.isdigit() for part in parts)):
            return "age"
    return None


def dimensions_across(
    grid: Grid, layout: Layout, options: ReadOptions
) -> list[tuple[str, list[str]]]:
    """The dimensions that the headers spell out, with a label for each value column."""
    if not layout.values or "value" in options.columns:
        return []
    levels = [[header[column] for column in layout.values] for header in layout.headers]
    if len(levels) > 1:
        for depth, level in enumerate(levels[:-1]):
            for column in range(1, len(level)):
                same_group = all(above[column] == above[column - 1] for above in levels[:depth])
                level[column] = level[column] or (level[column - 1] if same_group else "")
        levels[-1] = [leaf or TOTAL for leaf in levels[-1]]
        return [
            (role_by_content(list(dict.fromkeys(level))) or f"column {depth + 1}", level)
            for depth, level in enumerate(levels)
        ]
    names = levels[0]
    if grid.across:
        return [(grid.across, names)]
    if options.flows and _is_matrix(grid, layout, names):
        return [("column 1", names)]
    # Other numeric columns, such as a surface or an identifier, may stand before the spread ones.
    for skipped in range(min(len(names), 4)):
        if skipped and (len(names) - skipped < 3 or measure_of(names[skipped - 1])):
            break
        role = role_by_content(names[skipped:])
        if found := [(role, names[skipped:])] if role else _compound_headers(names[skipped:]):
            layout.labels += layout.values[:skipped]
            layout.values = layout.values[skipped:]
            return found
    return []


def _is_matrix(grid: Grid, layout: Layout, names: list[str]) -> bool:
    """In a matrix of flows, most headings of the figures also label a row."""
    if len(names) < 2 or not layout.labels:
        return False
    stub = grid.columns[layout.labels[0]]
    areas = {stub.text(row) for row in layout.body[: 2 * len(names)]}
    return 2 * len(areas.intersection(names)) > len(names)


def _compound_headers(names: list[str]) -> list[tuple[str, list[str]]]:
    """Headers such as `Hombres 0-4` or `pop_2020` hold one dimension or several."""
    found: dict[str, list[str]] = {"year": [], "sex": [], "age": []}
    for name in names:
        date = date_within(name)
        rest = name.replace(str(date.year), " ") if date else name
        words = re.findall(r"[^\W\d_]+|\d+|[+<>=]+", rest)
        words = [word for word in words if measure_of(word) != "population"]
        sex = next(
            (w for w in words if fold(w) == "m" or sexes_of([w])[0] in ("male", "female")), ""
        )
        sex = sex or (words[0] if words and is_total(words[0]) else "")
        age = " ".join(words[: words.index(sex)] + words[words.index(sex) + 1 :] if sex else words)
        if len(names) < 2 or (age and not ages_of(age)):
            return []
        for role, label in zip(found, (str(date.year) if date else "", sex, age), strict=True):
            found[role].append(label)
    if any(found["year"]) and not all(found["year"]):
        return []
    kept = [
        (role, [label or TOTAL for label in labels])
        for role, labels in found.items()
        if any(label and not is_total(label) for label in labels)
    ]
    fits = all(role_by_content(list(dict.fromkeys(labels))) == role for role, labels in kept)
    return kept if fits else []
