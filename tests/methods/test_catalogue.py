import json

import numpy as np
import pandas as pd
import pytest
from checks import quick

import geoproj
from geoproj import StudyError, methods

WORLD = geoproj.simulate(16, seed=4)
BY_NAME = {
    "spatial": methods.Spatial(),
    "icane": methods.Icane(),
    "multiregional": methods.Multiregional(),
    "constant-share": methods.ConstantShare(),
    "linear-exponential": methods.LinearExponential(),
    "hamilton-perry": methods.HamiltonPerry(),
}


def run(method, **options):
    return quick(WORLD.population, WORLD.boundaries, method=method, to=2027, **options)


def compare(listed, **options):
    return geoproj.backtest(
        WORLD.population, WORLD.boundaries, from_=2021, methods=listed, interval=0, **options
    )


def forecasts(tested, name):
    return tested.errors.loc[tested.errors["method"] == name, "forecast"].to_numpy()


@pytest.mark.parametrize("name", BY_NAME)
def test_an_object_equals_its_name(name):
    by_object, by_name = run(BY_NAME[name]), run(name)
    pd.testing.assert_frame_equal(by_object.population, by_name.population)
    assert by_object.run["options"] == by_name.run["options"]


def test_an_objects_options_equal_the_studys_keys():
    by_object = run(methods.Spatial(model="sar", damping=0.5))
    by_keys = run("spatial", model="sar", damping=0.5)
    pd.testing.assert_frame_equal(by_object.population, by_keys.population)
    assert by_object.run["options"] == by_keys.run["options"]


def test_a_methods_forecast_does_not_depend_on_its_rivals():
    together = compare(list(BY_NAME.values()))
    assert together.errors["method"].unique().tolist() == list(BY_NAME)
    for name in ("multiregional", "spatial", "hamilton-perry"):
        np.testing.assert_allclose(forecasts(compare([name]), name), forecasts(together, name))


def test_a_repeated_name_is_numbered_and_only_a_name_takes_the_studys_options():
    listed = ["spatial", methods.Spatial(damping=0.2), methods.Spatial(damping=0.9)]
    tested = compare(listed, damping=0.2)
    np.testing.assert_allclose(forecasts(tested, "spatial"), forecasts(tested, "spatial-2"))
    assert not np.allclose(forecasts(tested, "spatial"), forecasts(tested, "spatial-3"))


@pytest.mark.parametrize(("listed", "message"), [([], "empty"), (["spatail"], "spatial")])
def test_a_faulty_list_is_refused(listed, message):
    with pytest.raises(StudyError, match=message):
        compare(listed)


def test_a_back_test_without_the_default_method_shows_itself():
    tested = compare([methods.Spatial(name="<mine>"), "icane"])
    assert "&lt;mine&gt;" in tested._repr_html_()
    texts = tested.plot_errors().findobj(lambda item: hasattr(item, "get_text"))
    assert any("<mine>" in text.get_text() for text in texts)


def test_the_command_takes_a_list_of_methods(command, files):
    flags = ["--methods", "icane", "--methods", "constant-share", "--interval", 0, "--json"]
    done = command("backtest", files.table, "--boundaries", files.map, "--from", 2021, *flags)
    assert {row["method"] for row in json.loads(done.out)["overall"]} == {"icane", "constant-share"}
