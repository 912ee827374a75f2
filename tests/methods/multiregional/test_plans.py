import numpy as np
import pytest
from checks import assert_sound, summed, totals
from regional_cases import PAIRS, people, regional

MOVES = {"moves": {"rates": PAIRS.assign(rate=0.02)}}


@pytest.fixture(params=[{}, {"group": ["abroad", "home"]}], ids=["no groups", "groups"])
def with_and_without(request):
    def run(plan, hypotheses=MOVES):
        table = people(**request.param)
        planned = regional(table, hypotheses, plans=[{"code": "a", **plan}])
        plain = regional(table, hypotheses)
        assert_sound(planned)
        # A plan moves people between areas, which here all have the same rates.
        keys = ["year", *request.param, "sex", "age"]
        np.testing.assert_allclose(
            summed(planned.population, keys), summed(plain.population, keys), rtol=1e-6
        )
        return planned, plain

    return run


def test_dwellings_bring_their_people(with_and_without):
    planned, plain = with_and_without({"dwellings": 400, "years": [2022]})
    gain = (totals(planned) - totals(plain)).loc["a"]
    assert gain[[2022, 2023]].tolist() == pytest.approx([0, 400 * 2.5], abs=1e-6)


def test_a_cap_holds(with_and_without):
    planned, plain = with_and_without({"dwellings": 40_000, "years": range(2021, 2029), "cap": 1e9})
    cap = (totals(plain).loc["a", 2020] + totals(planned).loc["a"].max()) / 2
    capped, _ = with_and_without({"dwellings": 40_000, "years": range(2021, 2029), "cap": cap})
    assert totals(capped).loc["a"].max() == pytest.approx(cap)


def test_an_institution_does_not_age(with_and_without):
    planned, plain = with_and_without({"institutional": 3000, "ages": [18, 22]}, hypotheses={})
    gain = summed(planned.population, ["code", "year", "age"]) - summed(
        plain.population, ["code", "year", "age"]
    )
    # Five years on, the residents are as young as they were, and have not reached 23 to 27.
    # Those who would have had their ages are there as well.
    assert gain["a", 2025].loc[23:27].sum() == pytest.approx(-3000, rel=0.02)
    assert gain["a", 2025].loc[18:22].sum() == pytest.approx(3000, rel=0.02)
