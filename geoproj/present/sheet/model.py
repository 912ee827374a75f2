"""What a sheet holds, ready to be laid out as a page or on paper. Every text is final."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

# A drawing's width and the size of its letters, in its own units. Its y runs down, as in SVG.
WIDTH = 360
LETTER = 11
Point = tuple[float, float]


@dataclass(frozen=True)
class Shape:
    """A line of some `width`, or with none a filled polygon. `colour` names one of the theme's."""

    points: Sequence[Point]
    colour: str
    width: float = 0


@dataclass(frozen=True)
class Label:
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"
    colour: str = "axis"


@dataclass
class Drawing:
    height: float
    shapes: list[Shape] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def add_bar(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
        self.shapes.append(Shape(corners, colour))


@dataclass(frozen=True)
class Table:
    """The first column is text, and the others figures. `marked` is the row that stands out."""

    header: list[str]
    rows: list[list[str]]
    marked: int | None = None


@dataclass(frozen=True)
class Block:
    """A chart or a table, half a page wide, with its notes below it."""

    key: str
    title: str
    notes: list[str]
    drawing: Drawing | None = None
    table: Table | None = None


@dataclass(frozen=True)
class AreaSheet:
    lang: str
    name: str
    subtitle: str
    warnings: list[str]
    paragraphs: list[str]
    # From left to right, and then down.
    blocks: list[Block]
    footer: str
