"""Where the shapes lie on the page."""

import geoproj
from geoproj.present.maps.canvas import Canvas


def test_the_canaries_go_into_an_inset():
    provinces = geoproj.spain("province").set_index("code")
    canvas = Canvas.of(provinces.geometry)
    west, south, east, north = canvas.inset
    inside = canvas.centres[
        canvas.centres[0].between(west, east) & canvas.centres[1].between(south, north)
    ]
    assert list(inside.index) == ["35", "38"]
    assert canvas.size.max() < 1_400_000
