import re

import numpy as np
import pandas as pd
import pytest

import geoproj
from geoproj import StudyError
from geoproj.demography.conditions import Condition
from geoproj.result.risk.probability import share_meeting

OPTIONS = {"to": 2028, "report": False, "method": "constant-share"}


@pytest.fixture(scope="module")
def world():
    return geoproj.simulate(6)


@pytest.fixture(scope="module")
def limit(world):
    """The first area's last count, so that it starts exactly on the threshold."""
    counts = world.population.query("year == 2024 and code == 'S000001'")
    return int(counts["population"].sum())


@pytest.fixture(scope="module")
def risky(world, limit):
    return geoproj.project(
        world.population,
        world.boundaries,
        thresholds=[f"population<{limit}", limit, "growth >= 0", "age_3_11 < 50", str(limit)],
        derived={"halves": {"rates": pd.DataFrame({"age": ["0+"], "rate": [0.5]})}},
        scenarios={"exodus": {"migration": -50}},
        **OPTIONS,
    )


def test_shares_worked_by_hand():
    values = {
        "a": np.array([[[1.0, 2, 3, 4]], [[1, 1, 1, np.nan]]]),
        "b": np.array([[[9.0, 0, 9, 9]], [[9, 9, 9, 9]]]),
    }
    found = share_meeting(Condition.of("a <= 3 and b > 5"), values)
    np.testing.assert_array_equal(found, [[0.5], [np.nan]])


@pytest.mark.parametrize("name", ["population", "age_65_plus", "halves"])
def test_a_tenth_of_the_paths_lie_past_each_limit_of_the_interval(risky, name):
    last = risky.indicators.query("year == 2028").set_index("code")
    code = last["population"].idxmax()
    prefix = "" if name == "population" else f"{name}_"
    lower, upper = last.loc[code, [f"{prefix}lower", f"{prefix}upper"]]
    assert risky.probability(f"{name} < {lower:.4f}")[code] == pytest.approx(0.1, abs=0.02)
    assert risky.probability(f"{name} > {upper:.4f}")[code] == pytest.approx(0.1, abs=0.02)


def test_people_are_whole(risky):
    children = risky.paths("age_3_3").query("year == 2026")
    usual = round(children.query("code == 'S000001'")["value"].median())
    fewer = risky.probability(f"age_3_3 < {usual}", 2026)
    assert fewer.equals(risky.probability(f"age_3_3 <= {usual - 1}", 2026))
    expected = (children["value"] < usual - 0.5).groupby(children["code"]).mean()
    assert fewer.to_dict() == expected.to_dict()


def test_the_jump_off_is_certain(risky, limit):
    assert risky.probability(f"population < {limit}", 2024)["S000001"] == 0
    assert risky.probability(f"population <= {limit}", 2024)["S000001"] == 1
    assert (risky.probability(limit, 2024) == 0).all()


@pytest.mark.parametrize("name", ["median_age", "youth_ratio", "replacement_ratio"])
def test_the_paths_of_a_standard_indicator_surround_the_published_one(risky, name):
    published = risky.indicators.set_index(["code", "year"])[name].unstack()
    paths = risky.paths(name, 100).groupby(["code", "year"])["value"].median().unstack()
    np.testing.assert_allclose(paths[2024], published[2024])
    np.testing.assert_allclose(paths[2028], published[2028], rtol=0.05)


def test_thresholds_are_saved_and_agree_with_a_loaded_result(risky, limit, tmp_path, command):
    risky.save(tmp_path / "out")
    loaded = geoproj.load(tmp_path / "out")
    condition = f"population < {limit}"
    found = []
    for result in (loaded, loaded.scenarios["exodus"]):
        table = result.table("thresholds")
        assert list(table) == ["code", "name", "condition", "year", "probability"]
        assert len(table) == 4 * 6 * 5
        saved = table.query("condition == @condition and year == 2028").set_index("code")
        assert saved["probability"].to_dict() == result.probability(condition).to_dict()
        found.append(saved.loc["S000001", "probability"])
    assert found[0] < found[1]
    assert command("map", tmp_path / "out", condition, "--out", tmp_path / "m.html").code == 0
    assert "probability, %" in (tmp_path / "m.html").read_text(encoding="utf-8")


def test_a_zone_of_all_the_areas_is_the_parent(risky):
    whole = risky.aggregate(pd.Series("all", risky.table("areas")["code"]))
    saved = whole.table("thresholds").query("condition == 'growth >= 0' and year == 2028")
    assert saved["probability"].item() == risky.probability("growth >= 0", parents=True).item()


def test_wider_age_groups_keep_a_threshold_that_cuts_them(risky, tmp_path):
    broad = risky.aggregate(age_groups=[0, 15, 65])
    pd.testing.assert_frame_equal(broad.table("thresholds"), risky.table("thresholds"))
    broad.report(tmp_path / "r.html")
    assert "Aged 3 to 11: under 50 people" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_report_lists_the_areas_that_are_likely_to_cross(risky, limit, tmp_path):
    exodus = risky.scenarios["exodus"]
    exodus.report(tmp_path / "r.html", lang="es")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    section = page.split('id="thresholds"')[1].split("</section>")[0]
    under, _, growing, _ = (part.split("<details>")[0] for part in section.split("<h3>")[1:])
    people = exodus.indicators.pivot(index="code", columns="year", values="population")
    falling = people.index[(people[2024] >= limit) & (people[2028] < limit)]
    assert set(re.findall(r'data-code="(\w+)"', under)) == set(falling) >= {"S000001"}
    assert "Población: menos de" in under
    assert "Ya lo habían" not in growing


@pytest.mark.parametrize(
    ("condition", "options", "message"),
    [
        ("poblation < 5", {}, "Did you mean 'population'"),
        ("halfs < 5", {}, "Did you mean 'halves'"),
        ("total_fertility < 1.2", {}, "count people by age"),
        ("sex_ratio > 110", {}, "shares of men and women"),
        ("age_11_3 < 5", {}, "ends before it starts"),
        ("population < 5", {"year": 2050}, "from 2024 to 2028"),
        ("growth_rate < 0", {"year": 2028}, "from 2024 to 2027"),
    ],
)
def test_a_question_without_an_answer_is_refused(risky, condition, options, message):
    with pytest.raises(StudyError, match=message):
        risky.probability(condition, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": "poblation < 5"}, "Did you mean 'population'"),
        ({"thresholds": "age_3_11 < 5", "ages": 5}, "does not fit"),
        ({"thresholds": ["population <"]}, "'thresholds' cannot be used"),
    ],
)
def test_a_study_is_refused_before_it_is_projected(world, options, message):
    with pytest.raises(StudyError, match=message):
        geoproj.check(world.population, "none", **OPTIONS, **options)


def test_thresholds_without_intervals_say_that_they_have_no_effect(world):
    result = geoproj.project(world.population, "none", thresholds=1000, interval=0, **OPTIONS)
    assert "thresholds" not in result.tables
    assert any("thresholds has no effect" in note for note in result.notes)
    with pytest.raises(StudyError, match="no intervals"):
        result.probability(1000)
