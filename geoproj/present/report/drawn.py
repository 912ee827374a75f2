"""A page's maps, as the paths and colours that its templates draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from geoproj.present.findings import Findings, Layer
from geoproj.present.maps.canvas import SVG_SIZE, Canvas
from geoproj.present.maps.classes import MISSING, Classes, classify


def outline_of(findings: Findings, codes: pd.Index) -> dict[str, Any] | None:
    """The areas' `paths` by code, with the frame around them. None if no area has a shape."""
    if findings.shapes is None:
        return None
    shapes = findings.shapes[findings.shapes.index.isin(codes)]
    shapes = shapes[~shapes.is_empty]
    if not len(shapes):
        return None
    canvas = Canvas.of(shapes)
    scale = SVG_SIZE / canvas.size.max()
    length, label = canvas.scale_bar()
    outline = {
        "paths": pd.Series(canvas.svg_paths(), canvas.codes),
        "size": np.rint(canvas.size * scale).astype(int),
        "bar": round(length * scale),
        "bar_label": label,
        "inset": None,
    }
    if canvas.inset:
        (left, bottom), (right, top) = canvas.to_pixels(np.reshape(canvas.inset, (2, 2)))
        outline["inset"] = f"M{left} {top}H{right}V{bottom}H{left}z"
    return outline


def fixed_map(
    findings: Findings, outline: dict[str, Any], layer: Layer, links: Mapping[str, str] | None
) -> dict[str, Any]:
    """A layer's last year, for the macro `svg_map`. With `links`, each parent leads to its page."""
    say, paths = findings.words, outline["paths"]
    areas = findings.areas.loc[paths.index]
    values = layer.values.reindex(paths.index).iloc[:, -1:]
    last = Layer(layer.title, layer.unit, values, layer.diverging, layer.categories)
    classes = classify(last, say)
    members = classes.members.iloc[:, 0]
    fills = pd.Series(np.array([*classes.colours, MISSING])[members], paths.index)
    found = {"layer": last, "legend": _legend(classes, say("missing")), "areas": [], "parents": []}
    if links is None:
        tips = np.array([*classes.labels, say("missing")])[members]
        found["areas"] = list(zip(paths.index, areas["name"], paths, fills, tips, strict=True))
    else:
        # One path for each parent and colour keeps a country's map light.
        merged = paths.groupby([areas["parent"], fills]).agg("".join)
        found["parents"] = [
            (links[parent], findings.parent_name(parent), list(merged[parent].items()))
            for parent in merged.index.levels[0]
        ]
    return outline | found


def _legend(classes: Classes, missing: str) -> list[tuple[str, str]]:
    entries = list(zip(classes.colours, classes.labels, strict=True))
    return entries + [(MISSING, missing)] * bool((classes.members < 0).any(axis=None))
