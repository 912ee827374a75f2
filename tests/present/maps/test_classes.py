"""The classes and colours of a map."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

import geoproj
from geoproj.present.maps.classes import MISSING


def fills(figure, panel=0):
    return [to_hex(colour) for colour in figure.axes[panel].collections[0].get_facecolors()]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_breaks_diverge_from_zero_and_missing_is_shown_as_missing(simulated):
    areas = simulated.boundaries[:4].assign(change=[-5, np.nan, 0.5, 20])
    figure = geoproj.plot_choropleth(areas, "change", breaks=[-1, 1, 10])
    assert legend(figure) == ["over 10", "1 to 10", "−1 to 1", "−1 or less", "No data"]
    loss, missing, none, gain = (bytes.fromhex(fill[1:]) for fill in fills(figure))
    assert (
        loss[0] > loss[2] and gain[2] > gain[0] and min(none) > 240 and missing.hex() == MISSING[1:]
    )


@pytest.mark.parametrize(
    "values",
    [
        [3.0] * 25,
        [0] * 24 + [1],
        [0.0] * 25,
        [1] * 12 + [2] * 13,
        [np.nan] * 25,
        ["a", "b"] * 12 + [None],
        [-1] + [5] * 24,
    ],
)
@pytest.mark.parametrize("scheme", [None, "quantiles"])
def test_constant_tied_and_empty_columns_still_draw(simulated, values, scheme):
    areas = simulated.boundaries.assign(x=values)
    assert len(set(fills(geoproj.plot_choropleth(areas, "x", scheme=scheme)))) == areas[
        "x"
    ].nunique(dropna=False)
    assert "Simulated 25" in geoproj.choropleth(areas, "x", scheme=scheme).get_root().render()
