"""Choose the damping's two constants with each data set left out, and score them on that one."""

from dataclasses import replace
from itertools import product
from unittest.mock import patch

import pandas as pd
from accuracy import CASES
from common import print_table

from geoproj import Study
from geoproj.api.inputs.reader import read_inputs
from geoproj.api.trials import trials_of
from geoproj.evaluate.backtest import run_trial, scores
from geoproj.methods.spatial import damping
from geoproj.notes import Notes
from geoproj.study.sections import as_list

DEFAULT = (damping.USUAL_DAMPING, damping.EXTREME_LEVEL)
GRID = list(product((0.85, 0.9, 0.95), (0.005, 0.01, 0.02)))

errors = {}
for name, (table, options, horizons) in CASES.items():
    if name.startswith("Simulated"):
        continue
    inputs = read_inputs(Study.of({"population": table} | options | {"from_": None}), Notes())
    trials = trials_of(
        inputs, as_list(options["from_"]), int(inputs.areas.years[-1]), True, Notes()
    )
    for usual, extreme in GRID:
        with patch.multiple(damping, USUAL_DAMPING=usual, EXTREME_LEVEL=extreme):
            found = pd.concat(
                run_trial(replace(trial, level=0, methods=["spatial"]))[0] for trial in trials
            )
        errors[name, usual, extreme] = scores(
            found[found["horizon"].isin(horizons)], ["jump_off", "horizon"]
        )["mean_error"].mean()

by_set = pd.Series(errors).unstack(0)
chosen = {name: (by_set / by_set.min()).drop(columns=name).mean(axis=1).idxmin() for name in by_set}
print_table(
    ["left out", "the others choose", "its error then", "with the defaults"],
    (
        [name, "{:g}, {:g}".format(*pair), by_set[name][pair], by_set[name][DEFAULT]]
        for name, pair in chosen.items()
    ),
)
