"""The map of one coefficient of a geographically weighted regression."""

from dataclasses import replace
from typing import TYPE_CHECKING

from geoproj.errors import InputError, errors_translated, suggestion
from geoproj.messages import Message
from geoproj.present.findings import UNDATED, Layer
from geoproj.present.maps.canvas import Canvas
from geoproj.present.maps.classes import classify
from geoproj.present.words import Words
from geoproj.spatial import LocalModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# No class is pure white, and grey already means that an area has no value.
NOT_SIGNIFICANT = "#ffffff"


@errors_translated
def plot_coefficients(
    model: LocalModel,
    term: str,
    *,
    significant_only: bool = True,
    title: str | None = None,
    source: str = "",
    lang: str = "en",
    ax: "Axes | None" = None,
) -> "Figure":
    """Map how one coefficient of a geographically weighted regression varies.

    Parameters
    ----------
    model : LocalModel
        What `spatial.fit_gwr` returned.
    term : str
        A column of the model's `coefficients`. The constant is `const`.
    significant_only : bool, default True
        Whether to leave white the areas where the coefficient does not differ from zero, after
        the correction for the many tests.
    title : str, optional
        The heading. By default it is the term.
    source : str, optional
        The line that credits the data.
    lang : {"en", "es"}, default "en"
        The language of the words and numbers.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default the map gets a page of its own.

    Returns
    -------
    matplotlib.figure.Figure
        The figure. Its `savefig` writes a file.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(60).boundaries.assign(x=[0, 1, 2] * 20, y=range(60))
    >>> model = geoproj.spatial.fit_gwr("y ~ x", areas)  # doctest: +SKIP
    >>> figure = geoproj.plot_coefficients(model, "x")  # doctest: +SKIP
    """
    from geoproj.present.maps.printed import choropleth_figure

    if not isinstance(model, LocalModel):
        raise InputError(
            Message(
                "Expected the result of spatial.fit_gwr, got {name}.", name=type(model).__name__
            )
        )
    terms = model.coefficients.columns
    if term not in terms:
        raise InputError(
            Message(
                "The model has no term '{term}'. {suggestion}",
                term=term,
                suggestion=suggestion(term, terms),
            )
        )
    words = Words(lang)
    local = model.to_frame().set_index(["term", "code"]).xs(term)
    shown = local["significant"] | (not significant_only)
    values = local["estimate"].where(shown).to_frame(UNDATED)
    layer = Layer(term, words("local_coefficient"), values)
    # The strongest effect is the darkest, also where every coefficient is negative.
    palette = "YlGnBu_r" if values[UNDATED].max() < 0 else None
    classes = classify(layer, words, palette=palette)
    if not shown.all():
        # These areas are in class -1, and so become the first.
        classes = replace(
            classes,
            colours=[NOT_SIGNIFICANT, *classes.colours],
            labels=[words("not_distinct_from_zero"), *classes.labels],
            members=classes.members + 1,
        )
    canvas = Canvas.of(model.shapes)
    return choropleth_figure(canvas, layer, classes, [UNDATED], words, title or term, source, ax)
