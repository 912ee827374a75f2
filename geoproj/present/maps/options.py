"""The options that a result's maps take."""

from collections.abc import Sequence
from typing import TypedDict


class ClassOptions(TypedDict, total=False):
    """How values are sorted into coloured classes. `geoproj.choropleth` describes each option."""

    scheme: str | None
    k: int
    breaks: Sequence[float] | None
    palette: str | None
    diverging: bool | None


class MapOptions(ClassOptions, total=False):
    """The options of `Result.map`."""

    title: str | None
    lang: str | None


class PlotOptions(MapOptions, total=False):
    """The options of `Result.plot`."""

    code: str | None
    top: int
