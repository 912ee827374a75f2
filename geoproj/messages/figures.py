"""Figures and tables of estimates, which take each language's decimal mark and headings."""

from typing import TYPE_CHECKING

from geoproj.messages.message import Message, to_record

if TYPE_CHECKING:
    import pandas as pd

# In English a heading is the column's name.
_WORDS = (
    Message("estimate"), Message("standard_error"), Message("direct"), Message("indirect"),
    Message("log_likelihood"), Message("favoured"), Message("statistic"), Message("df"),
)  # fmt: skip
_HEADINGS = {str(word): word for word in _WORDS}


def figure(digits: str) -> Message:
    """A number in a format that a message would leave as it is.

    >>> from geoproj.messages import translated
    >>> translated(figure(f"{99.16398:g}"), "es")
    '99,164'
    """
    return Message.of({"edit": "marks", "of": digits})


def table_of_figures(table: "pd.DataFrame", spec: str, missing: str = "NaN") -> Message:
    """A table, laid out as pandas does. The rows' labels may be a user's, and stay as they are.

    >>> import pandas as pd
    >>> from geoproj.messages import translated
    >>> table = pd.DataFrame({"estimate": [-1.25]}, index=["I(x * 0.5)"])
    >>> print(translated(table_of_figures(table, ".5g"), "es"))
                estimación
    I(x * 0.5)       -1,25
    """

    def cell(value: float) -> str:
        if isinstance(value, bool):
            return Message("True") if value else Message("False")
        return missing if value != value else figure(format(value, spec))

    rows: list[list[str]] = [["", *(" " + _HEADINGS.get(name, name) for name in table.columns)]]
    for label, *values in table.itertuples(name=None):
        rows.append([str(label), *map(cell, values)])
    return Message.of({"rows": [[to_record(text) for text in row] for row in rows]})
