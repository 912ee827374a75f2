"""A result's heading and tables, as text and for a notebook."""

from html import escape

import pandas as pd

from geoproj.messages import joined
from geoproj.messages.figures import table_of_figures

FIVE_DIGITS = "{:.5g}".format


def as_text(heading: list[str], tables: dict[str, pd.DataFrame]) -> str:
    lines = list(heading)
    for name, table in tables.items():
        if any(table.index.names):
            # A table by regime, say, which no command prints, keeps the names of its levels.
            lines += ["", name, table.to_string(float_format=FIVE_DIGITS)]
        else:
            lines += ["", name, table_of_figures(table, ".5g")]
    return joined("\n", lines)


def as_html(heading: list[str], tables: dict[str, pd.DataFrame]) -> str:
    title, *details = map(escape, heading)
    parts = [
        f"<p><em>{name}</em></p>{table.to_html(float_format=FIVE_DIGITS)}"
        for name, table in tables.items()
    ]
    return f"<p><strong>{title}</strong><br>{'<br>'.join(details)}</p>{''.join(parts)}"
