"""Lay a sheet out on A4 with matplotlib, so that a PDF needs no browser. Lengths are in points."""

import re
from collections.abc import Callable
from functools import cache, partial
from itertools import zip_longest
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import FT2Font, LoadFlags
from matplotlib.patches import Polygon
from matplotlib.transforms import Affine2D, Transform

from geoproj.present.embedding import template_text
from geoproj.present.sheet.model import LETTER, WIDTH, AreaSheet, Block, Drawing, Point, Table

PAGE_WIDTH, PAGE_HEIGHT = 595.28, 841.89
MARGIN = 34
GUTTER = 20
FULL = PAGE_WIDTH - 2 * MARGIN
HALF = (FULL - GUTTER) / 2
# The size of the running text. The others are multiples of it, as in sheet.css.
TEXT = 9.5
NAME, LEAD, TITLE, CELL, NOTE = 2.4, 1.12, 1.08, 0.85, 0.76
LEADING = 1.35
# A full sheet is set smaller, by these steps, until it fits.
SHRINKING = 0.97
FONT = "DejaVu Sans"
ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}
THEME = "report/styles/1-theme.css"


@cache
def _colours() -> dict[str, str]:
    """The report's light theme, which comes first in its style sheet."""
    light = template_text(THEME).partition("}")[0]
    return dict(re.findall(r"--([\w-]+): (#\w+);", light))


def _font(bold: bool) -> FT2Font:
    return get_font(findfont(FontProperties(family=FONT, weight="bold" if bold else "normal")))


@cache
def _letter_width(letter: str, bold: bool) -> float:
    """As a share of the font's size. A letter that the font lacks is taken to be square."""
    font = _font(bold)
    if not font.get_char_index(ord(letter)):
        return 1
    font.set_size(100, 72)
    return font.load_char(ord(letter), LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def _width(text: str, size: float, bold: bool) -> float:
    return size * sum(_letter_width(letter, bold) for letter in text)


def _wrapped(text: str, room: float, size: float, bold: bool) -> list[str]:
    """Break at spaces other than before a %, and inside a word only if it is longer than a line."""
    lines = [""]
    for word in re.findall(r"[^ \r\n\t]+(?: %\S*)?", text):
        if lines[-1] and _width(f"{lines[-1]} {word}", size, bold) <= room:
            lines[-1] += f" {word}"
            continue
        if lines[-1]:
            lines.append("")
        for letter in word:
            if lines[-1] and _width(lines[-1] + letter, size, bold) > room:
                lines.append("")
            lines[-1] += letter
    return lines


class Paper:
    """A sheet laid out at some scale. Each step takes the y of its top, and gives its end."""

    def __init__(self, sheet: AreaSheet, scale: float) -> None:
        self.scale = scale
        self._size = TEXT * scale
        self._strokes: list[Callable[[Figure], None]] = []
        self._letters: set[str] = set()
        y = self._heading(sheet, MARGIN)
        for pair in zip_longest(sheet.blocks[::2], sheet.blocks[1::2]):
            y = max(
                self._block(block, MARGIN + at * (HALF + GUTTER), y + self._size)
                for at, block in enumerate(pair)
                if block is not None
            )
        y = self._rule(MARGIN, y + self._size, FULL, "rule")
        self.bottom = self._text(sheet.footer, MARGIN, y + 3, FULL, NOTE, "faint")

    @classmethod
    def fitted(cls, sheet: AreaSheet) -> "Paper":
        paper = cls(sheet, 1)
        while paper.bottom > PAGE_HEIGHT - MARGIN:
            paper = cls(sheet, paper.scale * SHRINKING)
        return paper

    def missing_letters(self) -> list[str]:
        """The letters that the font would draw as boxes."""
        font = _font(bold=False)
        return sorted(each for each in self._letters if not font.get_char_index(ord(each)))

    def figure(self) -> Figure:
        figure = Figure(figsize=(PAGE_WIDTH / 72, PAGE_HEIGHT / 72), dpi=200)
        for stroke in self._strokes:
            stroke(figure)
        return figure

    def _heading(self, sheet: AreaSheet, y: float) -> float:
        gap = self._size / 2
        y = self._text(sheet.name, MARGIN, y, FULL, NAME, "heading", bold=True)
        y = self._text(sheet.subtitle, MARGIN, y, FULL, 1, "faint")
        y = self._rule(MARGIN, y + gap, FULL, "heading", 1.5)
        for warning in sheet.warnings:
            top = y + gap
            y = self._text(warning, MARGIN + 8, top, FULL - 8, CELL, "ink", bold=True)
            self._shape([(MARGIN + 1.5, top), (MARGIN + 1.5, y)], "warning", 3)
        for at, paragraph in enumerate(sheet.paragraphs):
            y = self._text(paragraph, MARGIN, y + gap, FULL, 1 if at else LEAD, "ink")
        return y

    def _block(self, block: Block, x: float, y: float) -> float:
        y = self._text(block.title, x, y, HALF, TITLE, "heading", bold=True) + self._size / 4
        if block.drawing is not None:
            y = self._drawing(block.drawing, x, y)
        if block.table is not None:
            y = self._table(block.table, x, y)
        for note in block.notes:
            y = self._text(note, x, y + self._size / 4, HALF, NOTE, "faint")
        return y

    def _drawing(self, drawing: Drawing, left: float, top: float) -> float:
        unit = self.scale * HALF / WIDTH
        for shape in drawing.shapes:
            points = [(left + unit * x, top + unit * y) for x, y in shape.points]
            self._shape(points, shape.colour, unit * shape.width)
        for label in drawing.labels:
            place = (left + unit * label.x, top + unit * label.y)
            self._line(label.text, place, unit * LETTER, label.colour, anchor=label.anchor)
        return top + unit * drawing.height

    def _table(self, table: Table, left: float, y: float) -> float:
        """Each column of figures is as wide as it needs, and the first has the rest."""
        size = CELL * self._size
        rows = [(row, at == table.marked) for at, row in enumerate(table.rows)]
        rows.insert(0, (table.header, False))
        widths = [
            max(_width(row[column], size, bold) for row, bold in rows) + size
            for column in range(1, len(table.header))
        ]
        room = HALF - sum(widths)
        for at, (row, bold) in enumerate(rows):
            colour = "ink" if at else "faint"
            x, top = left + room, y + size / 6
            for text, width in zip(row[1:], widths, strict=True):
                x += width
                self._line(text, (x, top + size), size, colour, bold=bold, anchor="end")
            y = self._text(row[0], left, top, room, CELL, colour, bold=bold)
            y = self._rule(left, y + size / 6, HALF, "rule")
        return y

    def _text(
        self,
        text: str,
        x: float,
        y: float,
        room: float,
        share: float,
        colour: str,
        *,
        bold: bool = False,
    ) -> float:
        size = share * self._size
        for line in _wrapped(text, room, size, bold):
            self._line(line, (x, y + size), size, colour, bold=bold)
            y += LEADING * size
        return y

    def _rule(self, x: float, y: float, length: float, colour: str, width: float = 0.5) -> float:
        self._shape([(x, y), (x + length, y)], colour, width)
        return y + width * self.scale

    def _shape(self, points: list[Point], colour: str, width: float) -> None:
        self._strokes.append(partial(_draw_shape, points, _colours()[colour], width))

    def _line(
        self,
        text: str,
        place: Point,
        size: float,
        colour: str,
        *,
        bold: bool = False,
        anchor: str = "start",
    ) -> None:
        self._letters.update(text)
        style = {
            "size": size,
            "color": _colours()[colour],
            "weight": "bold" if bold else "normal",
            "ha": ALIGNMENTS[anchor],
        }
        self._strokes.append(partial(_draw_text, text, place, style))


def _on_page(figure: Figure) -> Transform:
    """From points below the page's top left corner."""
    return Affine2D().scale(1 / PAGE_WIDTH, -1 / PAGE_HEIGHT).translate(0, 1) + figure.transFigure


def _draw_shape(points: list[Point], colour: str, width: float, figure: Figure) -> None:
    is_filled = width == 0
    figure.add_artist(
        Polygon(
            points,
            closed=is_filled,
            fill=is_filled,
            color=colour,
            linewidth=width,
            transform=_on_page(figure),
        )
    )


def _draw_text(text: str, place: Point, style: dict[str, Any], figure: Figure) -> None:
    figure.text(*place, text, family=FONT, parse_math=False, transform=_on_page(figure), **style)
