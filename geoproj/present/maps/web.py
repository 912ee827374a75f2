"""The interactive choropleth: a folium map with a year slider and a choice of indicator.

folium's own layers put text through Jinja twice and into JavaScript templates, so that a name
with a backtick or {{x}} breaks them. This layer carries its data as JSON, and writes it as text.
The page also carries Leaflet, which folium would download, so that it opens with no network.
"""

from collections.abc import Sequence
from html import escape
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoproj.present.embedding import bundled, listed, script_json, template_text
from geoproj.present.findings import Layer
from geoproj.present.maps.canvas import lightened
from geoproj.present.maps.classes import MISSING, Classes
from geoproj.present.words import Words

# The figures that a page carries, over all its areas, years and layers, so that it opens quickly.
MOST_VALUES = 400_000
# With more areas than this, a browser draws faster on a canvas than as SVG.
MOST_SVG_AREAS = 2000
# Five decimals of a degree are about a metre.
COORDINATE_DECIMALS = 5
STREET_MAP_TERMS = "https://www.openstreetmap.org/copyright"


class _Verbatim(folium.Element):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: Any) -> str:
        return self.text


class _Choropleth(folium.MacroElement):
    def __init__(self, title: str, arguments: str) -> None:
        super().__init__()
        self.title = title
        self.arguments = arguments

    def render(self, **_: Any) -> str:
        page: Any = self.get_root()
        parent: Any = self._parent
        # An element takes the place of folium's link of the same name, ahead of any plugin.
        for name, element in _leaflet().items():
            page.header.add_child(_Verbatim(element), name=name)
        head = f"<title>{escape(self.title)}</title><style>{template_text('map/map.css')}</style>"
        page.header.add_child(_Verbatim(head), name="choropleth")
        start = f'modules["main.js"].show({parent.get_name()}, {self.arguments});'
        script = f"(() => {{\n{bundled('map')}\n{start}\n}})();"
        page.script.add_child(_Verbatim(script), name=self.get_name())
        return ""


def _leaflet() -> dict[str, str]:
    """Leaflet's script, with its licence, and its style sheet."""
    script = template_text("leaflet/leaflet.js").partition("//# sourceMappingURL")[0]
    # Only markers that a user adds need these images, and they stay where folium finds them.
    folder = dict(folium.Map.default_css)["leaflet_css"].rpartition("/")[0]
    style = template_text("leaflet/leaflet.css").replace("url(images/", f"url({folder}/images/")
    return {
        "leaflet": f"<script>/* {template_text('leaflet/LICENSE')} */\n{script}</script>",
        "leaflet_css": f"<style>{style}</style>",
    }


def web_map(
    shapes: gpd.GeoSeries,
    names: pd.Series,
    layers: Sequence[tuple[Layer, Classes]],
    words: Words,
    *,
    title: str,
    source: str,
    year: int | None = None,
) -> folium.Map:
    """Return a map of these layers, which opens at `year`."""
    placed = shapes.crs is not None
    view = folium.Map(
        tiles=None,
        crs="EPSG3857" if placed else "Simple",
        zoom_snap=0.1,
        prefer_canvas=len(shapes) > MOST_SVG_AREAS,
    )
    # folium also links jQuery, Bootstrap and icon fonts, which this map does not use.
    view.default_js = view.default_js[:1]
    view.default_css = view.default_css[:1]
    phrases = words.section("web_map")
    data = {
        "title": title,
        "source": source,
        "lang": words.lang,
        "year": year,
        "words": phrases | {key: words(key) for key in ("missing", "year", "indicator", "area")},
        "missing": MISSING,
        "codes": list(shapes.index),
        "names": list(names.reindex(shapes.index)),
        "layers": [
            _layer_data(layer, classes, shapes.index, len(layers), year)
            for layer, classes in layers
        ],
    }
    outlines = ",".join(shapely.to_geojson(_outlines(shapes)))
    view.add_child(_Choropleth(title, f"{script_json(data)}, [{outlines}]"))
    if placed:
        base_map = folium.TileLayer(
            "OpenStreetMap",
            name=words("base_map"),
            attr=f'<a href="{STREET_MAP_TERMS}">{phrases["street_credit"]}</a>',
            overlay=True,
            show=False,
        )
        base_map.add_to(view)
        folium.LayerControl(position="topleft", collapsed=False).add_to(view)
    return view


def _outlines(shapes: gpd.GeoSeries) -> np.ndarray:
    """Return the shapes in degrees, or within a unit square if they have no coordinate system."""
    if shapes.crs is not None:
        outlines = lightened(shapes.to_crs("EPSG:4326").to_numpy())
    else:
        outlines = lightened(shapes.to_numpy())
        west, south, east, north = shapely.total_bounds(outlines)
        extent = max(east - west, north - south)
        outlines = shapely.transform(outlines, lambda points: (points - [west, south]) / extent)
    return shapely.transform(outlines, lambda points: points.round(COORDINATE_DECIMALS))


def _layer_data(
    layer: Layer, classes: Classes, codes: pd.Index, count: int, year: int | None
) -> dict[str, Any]:
    """A large map keeps every few years, with the first, the last and the one asked for."""
    years = list(layer.values.columns)
    every = int(np.ceil(len(codes) * len(years) * count / MOST_VALUES))
    years = [y for at, y in enumerate(years) if at % every == 0 or y in (years[-1], year)]
    values = None
    if all(dtype.kind in "iuf" for dtype in layer.values.dtypes):
        by_year = layer.values.reindex(codes)[years].T
        values = listed(by_year.to_numpy(float, na_value=np.nan), classes.decimals)
    return {
        "title": layer.title,
        "unit": layer.unit,
        "years": [int(y) or None for y in years],
        "decimals": classes.decimals,
        "colours": classes.colours,
        "labels": classes.labels,
        "classes": classes.members.reindex(codes, fill_value=-1)[years].T.to_numpy().tolist(),
        "values": values,
    }
