"""Put the workbook together: the contents, the tables, the assumptions and the source."""

import re
from pathlib import Path

from geoproj.errors import OutputError
from geoproj.messages import Message
from geoproj.present.exports.publication import prose
from geoproj.present.exports.publication.counts import (
    event_tables,
    population_tables,
    variant_tables,
    whole_column,
)
from geoproj.present.exports.publication.measures import Measures
from geoproj.present.exports.publication.persons import People
from geoproj.present.exports.publication.record import TWO_DECIMALS, WHOLE, Places, Table
from geoproj.present.exports.publication.sheets import HEADINGS_ROW, Sheets
from geoproj.present.exports.workbook import SHEET_ROWS, new_workbook, write_text
from geoproj.present.findings import Findings

TAB_LENGTH = 31


def write_publication(findings: Findings, path: Path) -> None:
    """Write the workbook for readers, in the result's language."""
    words = findings.words.section("publication")
    if scenario := findings.run.get("scenario"):
        # A scenario that is published alone must not pass for the baseline.
        title = words["in_variant"].format(figure=findings.title, variant=scenario)
        findings = findings.with_options(title=title)
    places = Places.of(findings)
    tables = _tables(findings, places)
    for table in tables:
        _require_room(table, places)
    entries = {
        tab_name(number, table.tab): words["table"].format(number=number, title=table.title)
        for number, table in enumerate(tables, start=1)
    }
    closing = {
        words[f"{topic}_tab"]: words[f"{topic}_title"] for topic in ("assumptions", "source")
    }
    with new_workbook(path) as book:
        sheets = Sheets(book, findings)
        _add_contents(sheets, findings, places, entries | closing)
        for (tab, title), table in zip(entries.items(), tables, strict=True):
            sheets.add_table(tab, title, table, places.rows)
        _add_assumptions(sheets, findings)
        _add_source(sheets, findings)


def _tables(findings: Findings, places: Places) -> list[Table]:
    totals = whole_column(findings, places, "population")
    people = People.of(findings, places, totals)
    measures = Measures(findings, places)
    tables = [
        *population_tables(findings, places, people),
        *event_tables(findings, places, totals),
        *measures.indicators(),
        *measures.intervals(people),
        *variant_tables(findings, places),
        *measures.derived(),
        *measures.thresholds(),
    ]
    return [table for table in tables if table.lines]


def _require_room(table: Table, places: Places) -> None:
    rows = len(places.rows) * len(table.lines)
    if rows > SHEET_ROWS - HEADINGS_ROW:
        raise OutputError(
            Message(
                "The table '{title}' needs {rows:,} rows, and a sheet of Excel holds "
                "{sheet_rows:,}. Save the results without the publication layout, add them up "
                "into fewer zones or age groups with `geoproj aggregate`, and export those.",
                title=table.title,
                rows=rows,
                sheet_rows=SHEET_ROWS + 1,
            )
        )


def tab_name(number: int, name: str) -> str:
    """Name a sheet as Excel allows. The number keeps it apart from every other.

    >>> tab_name(12, "Pupils [3/11]: 'state' schools of the region")
    '12 Pupils 3 11 state schools of'
    """
    plain = re.sub(r"[^\w(),.-]+", " ", name).strip()
    return f"{number} {plain}"[:TAB_LENGTH].strip()


def _add_contents(
    sheets: Sheets, findings: Findings, places: Places, entries: dict[str, str]
) -> None:
    words = findings.words.section("publication")
    page = sheets.new(words["contents"], [30, 70])
    page.paragraph(findings.title, "title")
    page.paragraph(words["span"].format(first=places.years[0], last=places.years[-1]))
    page.paragraph(findings.source, "caution" if findings.options["simulated"] else "note")
    for warning in prose.warnings(findings):
        page.paragraph(warning, "caution")
    page.paragraph("")
    page.headings([words["sheet"], words["holds"]], [])
    for tab, title in entries.items():
        page.sheet.write_url(page.row, 0, f"internal:'{tab}'!A1", sheets.style("link"), tab)
        write_text(page.sheet, page.row, 1, title, sheets.style("wrapped"))
        page.row += 1


def _add_assumptions(sheets: Sheets, findings: Findings) -> None:
    words = findings.words.section("publication")
    page = sheets.new(words["assumptions_tab"], [22, 48, 8, 12, 12])
    sheets.add_titles(page, words["assumptions_title"], "")
    page.sheet.repeat_rows(0, HEADINGS_ROW - 1)
    for line in prose.assumptions(findings):
        page.paragraph(line)
    if not (targets := prose.targets(findings)):
        return
    page.paragraph("")
    page.paragraph(words["targets"], "section")
    page.headings(
        [words["variant"], words["quantity"]],
        [findings.words("year"), words["target"], words["achieved"]],
    )
    for variant, quantity, year, target, achieved in targets:
        label = words.get(f"target_{quantity}", quantity)
        for column, text in enumerate([variant, label]):
            write_text(page.sheet, page.row, column, text, sheets.style("first", "wrapped"))
        page.sheet.write_number(page.row, 2, year, sheets.style("first"))
        pattern = WHOLE if quantity in prose.COUNTED_TARGETS else TWO_DECIMALS
        page.figures(3, [target, achieved], pattern, "first")


def _add_source(sheets: Sheets, findings: Findings) -> None:
    words = findings.words.section("publication")
    page = sheets.new(words["source_tab"], [50, 50])
    sheets.add_titles(page, words["source_title"], "")
    page.sheet.repeat_rows(0, HEADINGS_ROW - 1)
    page.paragraph(findings.source)
    sections = {
        words["reading"]: [words["on_rounding"], words["on_sums"], words["on_unknown"]],
        findings.words("repairs"): prose.repairs(findings),
    }
    for heading, lines in sections.items():
        page.paragraph("")
        page.paragraph(heading, "section")
        for line in lines:
            page.paragraph(line)
