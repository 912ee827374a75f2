"""Add to a refusal what was understood of the table, column by column."""

from collections.abc import Iterator
from contextlib import contextmanager

from geoproj.errors import InputError, Problems, listing
from geoproj.tables.meaning.roles import find_roles, is_further
from geoproj.tables.meaning.words import measure_of
from geoproj.tables.options import ReadOptions
from geoproj.tables.raw import RawTable

MOST_COLUMNS, MOST_LABELS, LONGEST_LABEL = 12, 3, 40
ROLE_NAMES = {"code": "area's code", "name": "area's name", "cohort": "year of birth"}


@contextmanager
def showing_columns(raw: RawTable, options: ReadOptions) -> Iterator[None]:
    """Put the columns between a refusal's finding and its cures."""
    try:
        yield
    except InputError as error:
        *earlier, last = error.errors if isinstance(error, Problems) else [error]
        finding, new_line, cures = str(last).partition("\n  ")
        columns = "".join(f"\n    {line}" for line in _columns(raw, options))
        explained = InputError(f"{finding}\n  The columns were read as:{columns}{new_line}{cures}")
        raise (Problems([*earlier, explained]) if earlier else explained) from None


def _columns(raw: RawTable, options: ReadOptions) -> list[str]:
    roles = find_roles(raw, options, strict=False)
    role_of = {column: role for role, columns in roles.items() for column in columns}
    lines = []
    for column, labels in raw.labels.items():
        texts = list(labels.categories)
        if role := role_of.get(column):
            meaning = f"the {ROLE_NAMES.get(role, role)}"
        else:
            meaning = "a further dimension" if is_further(column, texts) else "not recognised"
        shown = listing((repr(text[:LONGEST_LABEL]) for text in texts), MOST_LABELS)
        lines.append(f"'{column}': {meaning} ({shown})")
    for column in list(raw.values)[:MOST_COLUMNS]:
        measure = measure_of(column)
        lines.append(f"'{column}': figures" + (f" ({measure})" if measure else ""))
    if len(raw.values) > MOST_COLUMNS:
        lines.append(f"and {len(raw.values) - MOST_COLUMNS} more columns of figures")
    return lines
