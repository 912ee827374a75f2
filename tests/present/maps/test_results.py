"""The maps of a result."""

import pytest
from matplotlib.colors import to_hex

from geoproj import GeoprojError


def fills(figure, panel=0):
    return [to_hex(colour) for colour in figure.axes[panel].collections[0].get_facecolors()]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_small_multiples_share_their_classes(result):
    figure = result.plot("age_65_plus", [2024, 2034], scheme="equal-interval", k=4)
    assert len(legend(figure)) == 4
    assert (
        fills(figure, 0)
        == fills(result.plot("age_65_plus", 2024, scheme="equal-interval", k=4))
        != fills(figure, 1)
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["growht"], "Did you mean 'growth'"),
        (["growth", 1999], "1999"),
        (["age_6_200"], "age groups"),
    ],
)
def test_a_map_that_does_not_exist(result, arguments, message):
    with pytest.raises(GeoprojError, match=message):
        result.map(*arguments)
