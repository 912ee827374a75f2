"""A result's heading and tables, as text and for a notebook."""

from html import escape

import pandas as pd

FIVE_DIGITS = "{:.5g}".format


def as_text(heading: list[str], tables: dict[str, pd.DataFrame]) -> str:
    parts = [
        f"\n{name}\n{table.to_string(float_format=FIVE_DIGITS)}" for name, table in tables.items()
    ]
    return "\n".join([*heading, *parts])


def as_html(heading: list[str], tables: dict[str, pd.DataFrame]) -> str:
    title, *details = map(escape, heading)
    parts = [
        f"<p><em>{name}</em></p>{table.to_html(float_format=FIVE_DIGITS)}"
        for name, table in tables.items()
    ]
    return f"<p><strong>{title}</strong><br>{'<br>'.join(details)}</p>{''.join(parts)}"
