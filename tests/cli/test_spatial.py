"""The commands that take a map."""

import json

import pytest

import geoproj


def test_regress_with_a_separate_table(command, files, simulated, tmp_path):
    data = simulated.levels.reset_index().assign(x=range(25))
    data[1:].to_csv(tmp_path / "data.csv", index=False, sep=";", decimal=",")
    arguments = (
        "regress",
        files.map,
        "level ~ x",
        "--data",
        tmp_path / "data.csv",
        "--model",
        "sem",
        "--json",
    )
    assert "S000001" in command(*arguments).err
    found = json.loads(command(*arguments, "--missing", "drop").out)
    expected = geoproj.fit(
        "level ~ x", data[1:], geoproj.build_weights(simulated.boundaries[1:]), "sem"
    )
    assert (found["n"], found["models"]["sem"]["lambda"]) == (24, pytest.approx(expected.lambda_))
