import numpy as np
import pytest
from checks import assert_sound, summed, totals
from municipal_cases import TOWN

from geoproj import StudyError


def test_plans_hold_and_the_others_make_up_for_them(run):
    plain = run()
    grower = (totals(plain)[2034] / totals(plain)[2024]).drop(TOWN).idxmax()
    cap = totals(plain).loc[grower, 2024] + 1
    found = run(
        plans=[{"code": TOWN, "dwellings": 100, "years": [2024]}, {"code": grower, "cap": cap}]
    )
    assert_sound(found)
    assert totals(found).loc[TOWN, 2025] - totals(plain).loc[TOWN, 2025] == pytest.approx(250)
    assert totals(found).loc[grower].max() == pytest.approx(cap)
    np.testing.assert_allclose(summed(found.population), summed(plain.population), atol=1e-6)


def test_an_institution_does_not_age(run):
    def young(found):
        return summed(found.population.query("code == @TOWN and 20 <= age <= 24"), ["year"])

    size = young(run())[2024]
    assert (
        young(run(plans=[{"code": TOWN, "institutional": 0.9 * size, "ages": [20, 24]}])).min()
        >= 0.9 * size - 1e-6
    )


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"cap": 1}, "already has"),
        ({"dwellings": 1e6, "years": 2025}, "cannot be met in 2025"),
        ({"institutional": 1e6}, "cannot be met"),
        ({"code": "x", "cap": 9}, "names x"),
    ],
)
def test_a_plan_that_cannot_be_met(run, plan, message):
    with pytest.raises(StudyError, match=message):
        run(plans=[{"code": TOWN} | plan])


@pytest.mark.parametrize("method", ["constant-share", "linear-exponential", "hamilton-perry"])
def test_newcomers_stay_under_a_method_that_dictates_its_stocks(run, method):
    plan = {"code": TOWN, "dwellings": 40, "years": [2025]}
    found = run(method=method, scenarios={"built": {"plans": [plan]}})
    assert_sound(found.scenarios["built"])
    gain = totals(found.scenarios["built"]) - totals(found)
    assert gain.loc[TOWN, 2026] == pytest.approx(40 * 2.5)
    assert gain.loc[TOWN, 2029] == pytest.approx(40 * 2.5, rel=0.15)
    assert gain.sum().abs().max() < 1e-6
