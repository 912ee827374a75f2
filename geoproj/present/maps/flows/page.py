"""The interactive flow map: one page of plain SVG, which needs no network."""

import html
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from geoproj.errors import OutputError
from geoproj.files import whole_file
from geoproj.messages import Message
from geoproj.present.embedding import listed, page_template, script_json, template_text
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.flows.arrows import anchors
from geoproj.present.maps.flows.pairs import ENDS, View, moves_on_map
from geoproj.present.words import Words

# The decimals that the page keeps of a flow that is not a whole number.
DECIMALS = 6


class FlowMap:
    """An interactive map of flows. It shows in a notebook, and `save` writes it as a page."""

    def __init__(self, page: str, title: str) -> None:
        self._page = page
        self._title = title

    def save(self, path: str | PathLike[str]) -> None:
        """Write the map as one page, which works offline.

        Parameters
        ----------
        path : str or path
            The file to write, ending in .html.
        """
        path = Path(path).expanduser()
        if path.suffix.lower() not in (".html", ".htm"):
            raise OutputError(
                Message("{path}: this map is a page, so end its name in .html.", path=path)
            )
        with whole_file(path) as staged:
            staged.write_text(self._page, encoding="utf-8", newline="\n")

    def __repr__(self) -> str:
        return f"<FlowMap: {self._title}>"

    def _repr_html_(self) -> str:
        # The frame keeps the page's style and script apart from the notebook's.
        return (
            f'<iframe sandbox="allow-scripts" title="{html.escape(self._title)}" '
            f'style="width:100%;height:720px;border:0" srcdoc="{html.escape(self._page)}"></iframe>'
        )


def flow_page(
    canvas: Canvas,
    names: pd.Series,
    pairs: pd.DataFrame,
    view: View,
    words: Words,
    *,
    title: str,
    source: str,
    unit: str,
) -> FlowMap:
    """Make the page of a table of `origin, destination, flow`. It opens on the given view."""
    codes = canvas.codes
    moves, remarks = moves_on_map(pairs, codes, words)
    totals = {end: moves.groupby(end)["flow"].sum().reindex(codes, fill_value=0) for end in ENDS}
    data = {
        "names": names.reindex(codes).tolist(),
        "places": canvas.to_pixels(anchors(canvas).to_numpy()).tolist(),
        "arrivals": listed(totals["destination"], DECIMALS),
        "departures": listed(totals["origin"], DECIMALS),
        "gross": _kept(View(view.top).candidates(moves), codes, view.top),
        "net": _kept(View(view.top, net=True).candidates(moves), codes, view.top),
        "top": int(view.top),
        "area": None if view.area is None else codes.tolist().index(view.area),
        "unit": unit,
        "words": words.section("flows"),
    }
    page = page_template("flows.html").render(
        title=title,
        lang=words.lang,
        say=words.section("flows"),
        credit=" ".join([*remarks, source]),
        net=view.net,
        areas=zip(canvas.svg_paths(), data["names"], strict=True),
        size=_corners(canvas, tuple(canvas.bounds))[1],
        inset=_corners(canvas, canvas.inset) if canvas.inset else None,
        data=Markup(script_json(data)),
        style=Markup(template_text("flows.css")),
        script=Markup(template_text("flows.js")),
    )
    return FlowMap(page, title)


def _corners(canvas: Canvas, box: tuple[float, ...]) -> list[list[int]]:
    """Give a box's top left and bottom right corners in pixels."""
    west, south, east, north = box
    return list(canvas.to_pixels(np.array([[west, north], [east, south]])).tolist())


def _kept(ranked: pd.DataFrame, codes: pd.Index, top: int) -> dict[str, Any]:
    """Keep the flows that some view draws, and count all those that each view could draw."""
    is_drawn = pd.concat([ranked.groupby(end).cumcount() < top for end in ENDS], axis=1)
    kept = ranked[is_drawn.any(axis=1)]
    ends = [codes.get_indexer(pd.Index(kept[end])) for end in ENDS]
    counts = pd.concat([ranked[end] for end in ENDS]).value_counts()
    return {
        "flows": listed(np.column_stack([*ends, kept["flow"]]), DECIMALS),
        "count": len(ranked),
        "counts": counts.reindex(codes, fill_value=0).tolist(),
    }
