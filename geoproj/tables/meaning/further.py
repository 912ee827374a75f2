"""Reduce a further dimension, such as nationality, to its total or its sum."""

import numpy as np

from geoproj.errors import InputError, listing, suggestion
from geoproj.messages import Message
from geoproj.tables.cures import offer, select_flag
from geoproj.tables.meaning.cells import Cells
from geoproj.tables.meaning.subtotals import hidden_sums
from geoproj.tables.phrases.labels import TOTAL, Ages, ages_of, sexes_of
from geoproj.tables.phrases.words import ALTERNATIVES, ATTRIBUTES, fold, is_total, measure_of


def is_added_up(cells: Cells, column: str) -> bool:
    """Whether the user asked for a column's sum."""
    return fold(column) in map(fold, cells.options.add_up)


def require_columns_to_add_up(cells: Cells) -> None:
    for name in cells.options.add_up:
        if fold(name) not in map(fold, cells.keys):
            raise InputError(
                Message(
                    "{source}: there is no dimension '{name}' to add up. {suggestion}",
                    source=cells.source,
                    name=name,
                    suggestion=suggestion(name, cells.keys),
                )
            )


def has_alternatives(cells: Cells, column: str) -> bool:
    """Whether a column's categories are different measures or scenarios, and not parts."""
    return not is_added_up(cells, column) and (
        cells.raw.roles.get(column) == "measure"
        or bool(ALTERNATIVES.fullmatch(fold(column)))
        or any(map(measure_of, cells.labels[column][:200]))
    )


def name_declared_totals(cells: Cells, columns: list[str]) -> None:
    """Call Total the category that the file declares to be one, whatever its own name."""
    for column in columns:
        total = cells.raw.totals.get(column)
        if total is not None and not is_total(total) and cells.used(column).sum() > 1:
            cells.relabel(column, ["Total" if x == total else x for x in cells.labels[column]])


def _declared_sums(cells: Cells, column: str) -> np.ndarray:
    """Flags the categories that would count people twice, by the file's own hierarchy.

    A whole is kept rather than its parts, which may be only some of them, unless it has gaps.
    """
    labels, parents = cells.labels[column], cells.raw.parents.get(column, {})
    if not parents:
        return np.zeros(len(labels), dtype=bool)
    known = np.bincount(cells.keys[column], cells.values[:, 0] > 0, len(labels))
    figures = dict(zip(labels, known, strict=True))
    present = [labels[at] for at in np.flatnonzero(cells.used(column))]
    above = {label: _ancestors(label, parents) & set(present) for label in present}
    with_gaps = {
        whole for part in present for whole in above[part] if figures[whole] < figures[part]
    }
    return np.array([x in with_gaps or bool(above.get(x, set()) - with_gaps) for x in labels])


def _ancestors(label: str, parents: dict[str, str]) -> set[str]:
    found, current = {label}, label
    while (current := parents.get(current, label)) not in found:
        found.add(current)
    return found - {label}


def note_uncrossed(cells: Cells, sex: str, age: str) -> None:
    """Say so when ages are given only for both sexes together, since the sexes are kept."""
    sexes = sexes_of(cells.labels[sex])
    if TOTAL not in sexes:
        return
    of_a_sex = cells.where(sex, [meaning in ("male", "female") for meaning in sexes])
    of_an_age = cells.where(age, [isinstance(ages_of(x), Ages) for x in cells.labels[age]])
    if of_a_sex.any() and of_an_age.any() and not (of_a_sex & of_an_age).any():
        cure = [select_flag(sex, cells.labels[sex][sexes.index(TOTAL)])]
        cells.notes.add(
            "ages_ignored",
            Message(
                "{source}: gives sexes and ages apart, and not the ages of each sex. Kept the "
                "sexes, and left out the ages.{offer}",
                source=cells.source,
                offer=offer(cells.options, {Message("To keep the ages"): cure}),
            ),
        )


def resolve_extra(cells: Cells, column: str, others: list[str], measure: str) -> None:
    """Take a further dimension's total, or else its sum. `others` are still to be resolved."""
    labels, used = cells.labels[column], cells.used(column)
    if used.sum() < 2:
        cells.drop(column)
        return
    repeats = np.bincount(cells.groups(column, *(o for o in others if cells.describes(o, column))))
    is_crossed = (repeats > 1).sum() * 2 >= (repeats > 0).sum() and used.sum() * 2 <= len(
        cells.rows
    ) + 2
    totals = np.array([is_total(label) for label in labels]) & used
    has_total = totals.any() and used.sum() > totals.sum()
    if (has_total or is_added_up(cells, column)) and repeats.max() > 1:
        is_crossed = True
    if not is_crossed or ATTRIBUTES.fullmatch(fold(column)):
        # It only describes its row. Rows that differ in nothing else are duplicates.
        cells.drop(column)
        return
    named = np.array([measure_of(label) == measure for label in labels]) & used
    if not totals.any() and not ALTERNATIVES.fullmatch(fold(column)):
        totals = np.array([not label for label in labels]) & used
    if totals.sum() > 1:
        plain = totals & np.array([fold(label) == "total" for label in labels])
        sizes = np.bincount(cells.keys[column], np.nan_to_num(cells.values[:, 0]), len(labels))
        totals = (
            plain if plain.sum() == 1 else np.arange(len(labels)) == (totals * (sizes + 1)).argmax()
        )
    chosen = named if named.sum() == 1 else totals
    if chosen.any():
        rows = cells.where(column, chosen)
        if chosen is totals and used.sum() == 3:
            cells.check_total(column, rows, ~rows, complete=False)
        cells.keep(rows)
        cells.drop(column)
        how = Message("took '{labels}'", labels=labels[chosen.argmax()])
    elif cells.additive and not has_alternatives(cells, column):
        cells.keep(~cells.where(column, _declared_sums(cells, column)))
        cells.keep(~cells.where(column, hidden_sums(cells, column)))
        how = Message("added up ") + listing(
            f"'{labels[at]}'" for at in np.flatnonzero(cells.used(column))
        )
        if (np.bincount(cells.groups()) > 1).any():
            return  # left for the check of duplicates to report
        for other in [other for other in others if cells.describes(other, column)]:
            cells.drop(other)
        cells.add_up(column)
    else:
        choices = {f"'{labels[at]}'": labels[at] for at in np.flatnonzero(used)}
        cures = {
            Message("For {shown}", shown=shown): [select_flag(column, x)]
            for shown, x in choices.items()
        }
        raise InputError(
            Message(
                "{source}: '{column}' has several categories that cannot be added up: {choices}. "
                "Choose one.{offer}",
                source=cells.source,
                column=column,
                choices=listing(choices),
                offer=offer(cells.options, cures),
            )
        )
    cells.notes.add(
        "extra_dimension",
        Message("{source}: of '{column}', {how}.", source=cells.source, column=column, how=how),
    )
