"""The flow map for print."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from regional_cases import PAIRS, people, regional

import geoproj
from geoproj.present.maps.flows.arrows import BLUE, RED, STEPS, outline


def arrows(figure):
    """Each arrow's ends, its width as a share of the widest, and its colour."""
    patches = figure.axes[-1].patches
    return [
        (
            "".join("abc"[int((x - 4e5) // 1e4)] for x in arrow.ends[:, 0]),
            round(arrow.width / patches[0].width, 3),
            to_hex(arrow.get_facecolor()),
        )
        for arrow in patches
    ]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"top": 3}, [("ab", 1, BLUE), ("ba", 0.5, BLUE), ("bc", 0.125, BLUE)]),
        ({"net": True}, [("ab", 1, BLUE), ("bc", 0.25, BLUE), ("ca", 0.05, BLUE)]),
        ({"net": True, "year": 2021, "top": 2}, [("ba", 1, BLUE), ("bc", 0.5, BLUE)]),
        ({"area": "Cabo"}, [("bc", 1, BLUE), ("ca", 0.2, RED)]),
        ({"area": "b", "direction": "out"}, [("ba", 1, RED), ("bc", 0.25, RED)]),
    ],
)
def test_the_arrows_match_the_flows(row, moves, options, expected):
    assert arrows(geoproj.plot_flows(row, moves, **options)) == expected


def test_an_arrow_widens_to_its_head_and_bows_to_the_right():
    corners = outline(np.array([0, 0]), np.array([100, 0]), width=6)
    widths = np.linalg.norm(corners[:STEPS] - corners[::-1][:STEPS], axis=1)
    assert widths[-1] == pytest.approx(6)
    assert (np.diff(widths) > 0).all()
    assert corners[STEPS + 1].tolist() == [100, 0]
    assert corners[STEPS // 2, 1] < -6


def test_the_page_says_what_it_leaves_out(row, moves):
    moves.loc[5] = ("a", "a", 2021, 90000)
    moves.loc[6] = ("zz", "a", 2021, 70000)
    figure = geoproj.plot_flows(row, moves, top=1, lang="es")
    title, caption = (" ".join(text.get_text().split()) for text in figure.texts)
    assert title == "Flujos principales, 2020\N{EN DASH}2021"
    # The largest is 4,000 of 6,600.
    assert all(part in caption for part in ("1 de 4", "60,6 %", "mapa: zz", "permanecen"))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["4.000", "2.000", "400"]


def test_it_draws_signs_and_odd_names_on_given_axes(row, moves):
    figure = Figure()
    other, own = figure.subplots(1, 2)
    row["name"] = r"$\nonsense$"
    assert geoproj.plot_flows(row, moves.assign(gap=-moves["flow"]), "gap", ax=own) is figure
    figure.draw_without_rendering()
    assert {colour for *_, colour in arrows(figure)} == {RED}
    assert not (other.has_data() or figure.texts or figure.legends)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year": 1999}, "no year 1999"),
        ({"area": "Cavo"}, "no area 'Cavo'"),
        ({"direction": "in"}, "without an area"),
        ({"top": -1}, "number of flows"),
        ({"column": "origin"}, "more than numbers"),
    ],
)
def test_bad_options_are_refused(row, moves, options, message):
    with pytest.raises(geoproj.GeoprojError, match=message):
        geoproj.plot_flows(row, moves, **options)


def test_flows_of_another_map_are_refused(row, moves):
    with pytest.raises(geoproj.InputError, match="No area of the flows"):
        geoproj.plot_flows(row.assign(code=["x", "y", "z"]), moves)


def test_a_result_draws_its_own_flows(row):
    rates = PAIRS.assign(rate=[0.04, 0.01, 0.001, 0.001, 0.001, 0.001])
    result = regional(people(), {"moves": {"rates": rates}}, boundaries=row, to=2021)
    assert arrows(result.plot("flows", top=2)) == [("ab", 1, BLUE), ("ac", 0.25, BLUE)]
