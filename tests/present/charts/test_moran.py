import pandas as pd

import geoproj


def test_the_axes_of_a_spanish_chart_have_decimal_commas():
    local = pd.DataFrame({"z": [-0.4, 0.4], "lag": [-0.2, 0.2], "cluster": "not significant"})
    (axes,) = geoproj.plot_moran(local, lang="es").axes
    ticks = [label.get_text() for label in axes.get_xticklabels() + axes.get_yticklabels()]
    assert "0,2" in ticks and not any("." in tick for tick in ticks)
