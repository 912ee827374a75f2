"""How the workbook's sheets look, on the screen and on paper."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from geoproj.present.exports.publication.record import Place, Table
from geoproj.present.exports.workbook import write_text
from geoproj.present.findings import Findings

BLUE = "#24496b"
# The row of the column headings. The titles stand above it.
HEADINGS_ROW = 4
A4 = 9
# With more columns of figures than this, the print would be too small to read.
COLUMNS_ON_A_PAGE = 22
# The widest sheet, in characters, that is printed upright.
PORTRAIT_WIDTH = 110
# Excel allows 255 characters in a footer, and an ampersand takes two.
FOOTER_LENGTH = 100
# A longer name or label goes on to a second line.
WIDEST_TEXT = 42
LINE_HEIGHT = 14
UNKNOWN = ".."
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": BLUE},
    "section": {"bold": True, "font_size": 12, "font_color": BLUE},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "note": {"font_color": "#555555"},
    "caution": {"bold": True, "font_color": "#a4262c"},
    "link": {"font_color": "#0b5cad", "underline": 1},
    "heading": {"bold": True, "font_color": "white", "bg_color": BLUE, "text_wrap": True},
    "sum": {"bold": True, "bg_color": "#e8eef4"},
    "first": {"top": 1, "top_color": "#b8c2cc"},
    "repeated": {"font_color": "#707070"},
    "right": {"align": "right"},
    "top": {"valign": "top"},
}


class Sheets:
    """Adds sheets that share their styles, titles and footers. Rows are written in order."""

    def __init__(self, book: Any, findings: Findings) -> None:
        self._book = book
        self._findings = findings
        self._words = findings.words.section("publication")
        self._formats: dict[tuple[str, ...], Any] = {}

    def style(self, *names: str, pattern: str = "General") -> Any:
        """Combine some of the styles. An empty name adds nothing."""
        key = (*names, pattern)
        if key not in self._formats:
            settings = {"num_format": pattern, "font_size": 10}
            for name in filter(None, names):
                settings |= STYLES[name]
            self._formats[key] = self._book.add_format(settings)
        return self._formats[key]

    def new(self, tab: str, widths: Sequence[float], pages_across: int = 1) -> "Page":
        """Add a sheet that is set up for printing."""
        sheet = self._book.add_worksheet(tab)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_paper(A4)
        if sum(widths) > PORTRAIT_WIDTH:
            sheet.set_landscape()
        sheet.set_margins(left=0.5, right=0.5, top=0.5, bottom=0.8)
        sheet.fit_to_pages(pages_across, 0)
        source = self._findings.source
        if len(source) > FOOTER_LENGTH:
            source = source[:FOOTER_LENGTH].rpartition(" ")[0] + "…"
        page = self._words["page"].format(page="&P", pages="&N")
        sheet.set_footer(f"&L&8 {source.replace('&', '&&')}&R&8 &A · {page}")
        return Page(self, sheet, widths)

    def add_titles(self, page: "Page", title: str, note: str, caution: str = "") -> None:
        """Fill the rows above the headings. A caution stands on every printed page."""
        findings = self._findings
        simulated = findings.words("simulated") if findings.options["simulated"] else ""
        page.paragraph(title, "title")
        page.paragraph(findings.title)
        page.paragraph(note, "note")
        page.paragraph(f"{simulated} {caution}".strip(), "caution")

    def add_table(self, tab: str, title: str, table: Table, places: Sequence[Place]) -> None:
        """Write a table, with its lines under each place in turn."""
        stubs = [self._words["code"], self._words["name"], *filter(None, [table.stub])]
        texts = [
            [place.code for place in places],
            [place.name for place in places],
            [line.label for line in table.lines],
        ]
        widths = [_width([stub, *each]) for stub, each in zip(stubs, texts, strict=False)]
        largest = max(np.nanmax(np.abs(line.values)) for line in table.lines)
        has_years = not isinstance(table.headings[0], str)
        figure_width = max(len(f"{largest:,.0f}") + 2, 8) if has_years else 15
        widths += [figure_width] * len(table.headings)
        pages_across = math.ceil(len(table.headings) / COLUMNS_ON_A_PAGE)

        page = self.new(tab, widths, pages_across)
        if pages_across > 1:
            # Only these columns are on every page, so the titles must keep within them.
            page.text_columns = len(stubs)
            page.sheet.repeat_columns(0, len(stubs) - 1)
        self.add_titles(page, title, table.note, table.caution)
        page.headings(stubs, table.headings)
        for place in places_with_figures(table, places):
            self._add_place(page, table, *place, len(stubs))
        page.sheet.repeat_rows(0, HEADINGS_ROW)
        page.sheet.freeze_panes(HEADINGS_ROW + 1, len(stubs))
        page.sheet.autofilter(HEADINGS_ROW, 0, page.row - 1, len(stubs) - 1)
        page.sheet.ignore_errors({"number_stored_as_text": f"A1:C{page.row}"})

    def _add_place(self, page: "Page", table: Table, at: int, place: Place, stubs: int) -> None:
        kind = "sum" if place.is_sum else ""
        for number, line in enumerate(table.lines):
            edge = "" if number else "first"
            # The code and name are on every line, for filters and for pages that start midway.
            shade = "repeated" if number else ""
            labels = [(place.code, shade), (place.name, shade), (line.label, "")]
            for column, (text, ink) in enumerate(labels[:stubs]):
                style = self.style(kind, edge, ink, "wrapped", pattern="@")
                write_text(page.sheet, page.row, column, text, style)
            page.figures(stubs, line.values[at].tolist(), line.pattern, kind, edge)


def places_with_figures(table: Table, places: Sequence[Place]) -> list[tuple[int, Place]]:
    """Leave out a sum of areas of which this table knows nothing. Every area stays."""
    is_known = np.any([~np.isnan(line.values).all(axis=1) for line in table.lines], axis=0)
    return [(at, place) for at, place in enumerate(places) if is_known[at] or not place.is_sum]


def _width(texts: Sequence[str]) -> float:
    return min(max(max(map(len, texts)) + 1, 9), WIDEST_TEXT)


class Page:
    """A sheet, and the row that is written next."""

    def __init__(self, sheets: Sheets, sheet: Any, widths: Sequence[float]) -> None:
        self.sheet = sheet
        self.row = 0
        self.text_columns = len(widths)
        self._widths = widths
        self._style = sheets.style

    def paragraph(self, text: str, kind: str = "") -> None:
        """Write across the sheet. Excel does not fit a merged row's height, so it is estimated."""
        size = STYLES.get(kind, {}).get("font_size", 10) / 10
        lines = math.ceil(len(text) * size / sum(self._widths[: self.text_columns]))
        self.sheet.set_row(self.row, max(lines, 0.5) * size * LINE_HEIGHT + 2)
        style = self._style("wrapped", kind)
        self.sheet.merge_range(self.row, 0, self.row, self.text_columns - 1, "", style)
        write_text(self.sheet, self.row, 0, text, style)
        self.row += 1

    def headings(self, stubs: Sequence[str], figures: Sequence[int | str]) -> None:
        """Head the columns of text, and then those of figures."""
        headings = [*stubs, *figures]
        lines = max(
            math.ceil(1.2 * len(str(heading)) / width)
            for heading, width in zip(headings, self._widths, strict=True)
        )
        self.sheet.set_row(self.row, lines * LINE_HEIGHT + 4)
        for column, heading in enumerate(headings):
            style = self._style("heading", "right" if column >= len(stubs) else "")
            if isinstance(heading, str):
                write_text(self.sheet, self.row, column, heading, style)
            else:
                self.sheet.write_number(self.row, column, heading, style)
        self.row += 1

    def figures(
        self, first: int, values: Sequence[float | None], pattern: str, *kinds: str
    ) -> None:
        """End the row with figures, from the column `first` on."""
        style = self._style(*kinds, "right", "top", pattern=pattern)
        for column, value in enumerate(values, start=first):
            if value is not None and math.isfinite(value):
                # Adding zero turns a negative zero into a plain one.
                self.sheet.write_number(self.row, column, value + 0.0, style)
            else:
                self.sheet.write_string(self.row, column, UNKNOWN, style)
        self.row += 1
