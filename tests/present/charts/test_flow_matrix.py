"""The matrix of flows."""

import pandas as pd
import pytest

import geoproj

FLOWS = pd.DataFrame(
    [("a", "c", 40), ("c", "a", 10), ("c", "b", 5), ("b", "b", 900)],
    columns=["origin", "destination", "flow"],
)
REGIONS = pd.DataFrame({"code": [*"cba"], "group": [*"NSN"], "name": ["Cabo", "Bajo", "Alto"]})


@pytest.mark.parametrize(
    ("net", "cells"),
    [(False, [[0, 40, 0], [10, 0, 5], [0, 0, 0]]), (True, [[0, 30, 0], [-30, 0, 5], [0, -5, 0]])],
)
def test_origins_go_down_in_the_order_of_their_regions(net, cells):
    axes = geoproj.plot_flow_matrix(FLOWS, regions=REGIONS, net=net).axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Alto", "Cabo", "Bajo"]
    assert axes.images[0].get_array().filled(0).tolist() == cells


@pytest.mark.parametrize("flow", [0, 1, 0.02, -3])
def test_the_scale_covers_flows_that_are_all_alike(flow):
    scale = geoproj.plot_flow_matrix(FLOWS.assign(flow=flow)).axes[0].images[0].norm
    assert scale.vmin <= flow < scale.vmax


def test_an_area_with_no_region_is_named():
    with pytest.raises(geoproj.InputError, match=r"no region for \W?b"):
        geoproj.plot_flow_matrix(FLOWS, {"a": "N", "c": "N"})
