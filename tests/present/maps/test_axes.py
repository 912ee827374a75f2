"""Plots on the user's own axes."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

import geoproj


@pytest.mark.parametrize("subject", ["growth", "pyramid", "moran", "neighbours"])
def test_a_plot_keeps_to_its_axes(result, subject):
    figure = Figure()
    other, own = figure.subplots(1, 2)
    assert result.plot(subject, ax=own) is figure
    assert own.has_data()
    assert not (other.has_data() or figure.texts or figure.legends)


def test_a_hypothesis_takes_axes():
    hypothesis = geoproj.hypotheses.life_expectancy(
        pd.Series({2022: 83.0, 2023: 83.2}), 2025, {2025: 84}
    )
    panels = Figure().subplots(1, len(hypothesis.series), squeeze=False)
    hypothesis.plot(ax=panels)
    assert all(axes.has_data() for axes in panels.flat)


def test_the_axes_must_match_the_panels(result):
    with pytest.raises(geoproj.StudyError, match="1 panel, and ax holds 2"):
        result.plot(ax=Figure().subplots(1, 2))
