"""Figures that are already written out, as in a printed table, with each language's marks."""

import re

from geoproj.messages.message import Message, joined

# The figures that end a row. What comes before them is a label, which may be a user's.
_FIGURES = re.compile(r"(?: +(?:-?\d+(?:\.\d+)?(?:e[+-]\d+)?|NaN|-?inf|True|False))* *$")


def figure(digits: str) -> Message:
    """A number in a format that a message would leave as it is.

    >>> from geoproj.messages import translated
    >>> translated(figure(f"{99.16398:.6g}"), "es")
    '99,164'
    """
    return Message.of({"edit": "marks", "of": digits})


def table_of_figures(text: str) -> Message:
    """A table that pandas has laid out. Its labels and its alignment stay.

    >>> from geoproj.messages import translated
    >>> translated(table_of_figures("I(x * 0.5 + z)  -1.25  3.1e-05"), "es")
    'I(x * 0.5 + z)  -1,25  3,1e-05'
    """
    rows = []
    for row in text.split("\n"):
        label = _FIGURES.sub("", row)
        rows.append(label + figure(row[len(label) :]))
    return joined("\n", rows)
