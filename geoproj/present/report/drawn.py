"""A page's maps, as the paths and colours that its templates draw."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geoproj.present.findings import Findings, Layer
from geoproj.present.maps.canvas import SVG_SIZE, Canvas
from geoproj.present.maps.classes import MISSING, Classes, classify

# On a map of more areas than this, one is too small to point at.
MOST_NAMED_AREAS = 1000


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
    findings: Findings,
    outline: dict[str, Any],
    layer: Layer,
    colours: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """A layer of one column, for the macro `svg_map`. `colours` replace some categories' own."""
    say, paths = findings.words, outline["paths"]
    layer = replace(layer, values=layer.values.reindex(paths.index))
    classes = classify(layer, say, breaks=layer.breaks)
    if colours and layer.categories:
        by_label = {layer.categories[name]: colour for name, colour in colours.items()}
        classes = replace(classes, colours=list(map(by_label.get, classes.labels, classes.colours)))
    members = classes.members.iloc[:, 0]
    fills = pd.Series(np.array([*classes.colours, MISSING])[members], paths.index)
    found = {"layer": layer, "legend": _legend(classes, say("missing")), "areas": [], "merged": []}
    if len(paths) <= MOST_NAMED_AREAS:
        names = findings.areas["name"][paths.index]
        tips = np.array([*classes.labels, say("missing")])[members]
        found["areas"] = list(zip(paths.index, names, paths, fills, tips, strict=True))
    else:
        # One path for each colour keeps a country's map light.
        found["merged"] = list(paths.groupby(fills).agg("".join).items())
    return outline | found


def _legend(classes: Classes, missing: str) -> list[tuple[str, str]]:
    entries = list(zip(classes.colours, classes.labels, strict=True))
    return entries + [(MISSING, missing)] * bool((classes.members < 0).any(axis=None))
