"""The chart of a back-test takes any methods."""

import io

import pandas as pd

from geoproj.present.charts.backtest import MEASURES, error_chart
from geoproj.present.words import Words


def test_every_method_has_a_colour_and_its_name_and_the_first_stands_out():
    own = ["_mine", r"$\broken{$", *(f"mine {number}" for number in range(9))]
    scores = pd.DataFrame({"method": [*own, "spatial"], "horizon": 1} | dict.fromkeys(MEASURES, 2))
    figure = error_chart(scores, Words("es"), "")
    figure.savefig(io.BytesIO(), dpi=20)
    axes = figure.axes[0]
    first, *others = axes.get_lines()
    assert len({line.get_color() for line in axes.get_lines()}) == 12
    assert all(first.get_linewidth() > line.get_linewidth() for line in others)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == [*own, "Modelo espacial"]
