"""A result in brief: a line for a terminal, and a short table for a notebook."""

from html import escape

import pandas as pd

from geoproj.errors import counted
from geoproj.messages import Message, joined, translated
from geoproj.present.findings import Findings

COLUMNS = {
    "population": Message("Population"),
    "age_0_14": Message("Aged 0 to 14"),
    "age_15_64": Message("15 to 64"),
    "age_65_plus": Message("65 and over"),
}
HEADINGS = {"year": Message("Year"), **COLUMNS}
# Besides the first and the last year, the table shows the multiples of this.
YEARS_APART = 5


def summary_line(totals: pd.DataFrame, areas: int, *, simulated: bool) -> str:
    """Say how many areas there are, and how many people at the start and at the end."""
    people = totals.groupby("year")["population"].sum()
    first, last = people.index[[0, -1]]
    line = Message(
        "{areas}, {people:,.0f} people in {first} and {last_people:,.0f} in {last}",
        areas=counted(areas, "area", "areas"),
        people=people[first],
        first=first,
        last_people=people[last],
        last=last,
    )
    return Message("{line}, simulated", line=line) if simulated else line


def summary_html(findings: Findings, warnings: list[str]) -> str:
    """Tabulate the whole territory in a few years, under a line on the run and any warnings."""
    columns = list(COLUMNS) if findings.has_ages else ["population"]
    by_year = findings.table("totals").groupby("year")[columns].sum(min_count=1)
    years = by_year.index
    is_shown = (years % YEARS_APART == 0) | years.isin(years[[0, -1]])
    words = findings.words
    headings = {name: translated(heading, words.lang) for name, heading in HEADINGS.items()}
    table = by_year[is_shown].reset_index().rename(columns=headings)
    rows = table.to_html(index=False, border=0, na_rep="–", float_format=words.number)

    facts = [
        counted(len(findings.areas), "area", "areas"),
        words.method(findings.options["method"]),
    ]
    if findings.options["simulated"]:
        facts.append(Message("simulated"))
    if findings.scenarios:
        facts.append(Message("scenarios: {scenarios}", scenarios=", ".join(findings.scenarios)))
    line = translated(joined("; ", facts), words.lang)
    heading = f"<p><b>{escape(findings.title)}</b>: {escape(line)}</p>"
    label = escape(translated(Message("Warning:"), words.lang))
    alerts = "".join(f"<p><b>{label}</b> {escape(warning)}</p>" for warning in warnings)
    # Jupyter would take the text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{alerts}{rows}</div>'
