"""A result in brief: a line for a terminal, and a short table for a notebook."""

from html import escape

import pandas as pd

from geoproj.errors import counted
from geoproj.messages import Message
from geoproj.present.findings import Findings

COLUMNS = {
    "population": "Population",
    "age_0_14": "Aged 0 to 14",
    "age_15_64": "15 to 64",
    "age_65_plus": Message("65 and over"),
}
# Besides the first and the last year, the table shows the multiples of this.
YEARS_APART = 5


def summary_line(totals: pd.DataFrame, areas: int, *, simulated: bool) -> str:
    """Say how many areas there are, and how many people at the start and at the end."""
    people = totals.groupby("year")["population"].sum()
    first, last = people.index[[0, -1]]
    line = Message(
        "{areas}, {people:,.0f} people in {first} and {other_people:,.0f} in {last}",
        areas=counted(areas, "area", "areas"),
        people=people[first],
        first=first,
        other_people=people[last],
        last=last,
    )
    return Message("{line}, simulated", line=line) if simulated else line


def summary_html(findings: Findings, warnings: list[str]) -> str:
    """Tabulate the whole territory in a few years, under a line on the run and any warnings."""
    columns = list(COLUMNS) if findings.has_ages else ["population"]
    by_year = findings.table("totals").groupby("year")[columns].sum(min_count=1)
    years = by_year.index
    is_shown = (years % YEARS_APART == 0) | years.isin(years[[0, -1]])
    table = by_year[is_shown].rename(columns=COLUMNS).rename_axis("Year").reset_index()
    rows = table.to_html(index=False, border=0, na_rep="–", float_format="{:,.0f}".format)

    english = findings.in_language("en")
    facts = [
        counted(len(findings.areas), "area", "areas"),
        english.words.method(findings.options["method"]),
    ]
    if findings.options["simulated"]:
        facts.append("simulated")
    if findings.scenarios:
        facts.append(Message("scenarios: {scenarios}", scenarios=", ".join(findings.scenarios)))
    heading = f"<p><b>{escape(english.title)}</b>: {escape('; '.join(facts))}</p>"
    alerts = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings)
    # Jupyter would take the text between two dollar signs for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{alerts}{rows}</div>'
