"""The residuals of several spatial models, side by side on one scale."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from geoproj.errors import InputError, errors_translated, listing
from geoproj.messages import Message
from geoproj.present.findings import Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import classify
from geoproj.present.maps.frames import drawn_shapes
from geoproj.present.words import Words
from geoproj.spatial import Comparison, Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geoproj.present.maps.axes import Ax


@errors_translated
def plot_residuals(
    models: Comparison | Mapping[str, Model],
    boundaries: gpd.GeoDataFrame,
    *,
    which: Sequence[str] | None = None,
    k: int = 7,
    breaks: Sequence[float] | None = None,
    title: str | None = None,
    unit: str = "",
    source: str = "",
    lang: str = "en",
    ax: "Ax" = None,
) -> "Figure":
    """Map the residuals of several models side by side, with the same classes in each map.

    Parameters
    ----------
    models : Comparison or dict of Model
        What `spatial.compare` returned, or your own models by the names that head their maps.
    boundaries : geopandas.GeoDataFrame
        The areas, with the codes of the models' weights.
    which : sequence of str, optional
        The models to draw. By default they are a comparison's `sar` and `sem`, or all of your own.
    k : int, default 7
        The number of classes, from 2 to 12.
    breaks : sequence of float, optional
        Your own class limits, in rising order. A class includes its upper limit.
    title : str, optional
        The heading.
    unit : str, optional
        The heading of the legend. Residuals are in the unit of the response.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes or a sequence of them, optional
        The axes to draw on, one for each model. By default a new figure is made.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> import geopandas, geoproj, libpysal
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> found = geoproj.spatial.compare("CRIME ~ INC", areas, geoproj.build_weights(areas))
    >>> figure = geoproj.plot_residuals(found, areas)
    """
    from geoproj.present.maps.printed import choropleth_figure

    chosen = _chosen(models, [which] if isinstance(which, str) else which)
    shapes = drawn_shapes(boundaries)
    residuals = pd.DataFrame(
        {
            name: pd.Series(model._errors, model._design.weights.codes)
            for name, model in chosen.items()
        }
    )
    if len(absent := residuals.index.difference(shapes.index)) == len(residuals):
        raise InputError(
            Message(
                "The map has none of the models' areas, such as {absent}. Give the map from which "
                "their weights were built.",
                absent=listing(absent, 4),
            )
        )
    words = Words(lang)
    layer = Layer(words.section("indicators")["model_residuals"], unit, residuals, diverging=True)
    classes = classify(layer, words, k=k, breaks=breaks)
    heading = title or layer.title
    return choropleth_figure(
        Canvas.of(shapes), layer, classes, list(chosen), words, heading, source, ax
    )


def _chosen(
    models: Comparison | Mapping[str, Model], which: Sequence[str] | None
) -> dict[str, Model]:
    """Return the models to draw, by the headings of their maps."""
    fitted = models.models if isinstance(models, Comparison) else models
    is_by_name = isinstance(fitted, Mapping) and len(fitted) > 0
    if not is_by_name or not all(isinstance(model, Model) for model in fitted.values()):
        raise InputError(
            Message(
                "Give the result of spatial.compare, or a dictionary of results of spatial.fit."
            )
        )
    is_comparison = isinstance(models, Comparison)
    names = which or (["sar", "sem"] if is_comparison else list(fitted))
    if absent := [name for name in names if name not in fitted]:
        raise InputError(
            Message(
                "The model {absent} was not fitted, so it has no residuals. Choose among {fitted}.",
                absent=listing(absent),
                fitted=listing(fitted),
            )
        )
    return {name.upper() if is_comparison else name: fitted[name] for name in names}
