"""Inputs that the tests of the methods for municipalities share."""

import pandas as pd
from checks import grid

METHODS = ["spatial", "icane", "constant-share", "linear-exponential", "hamilton-perry"]
FERTILITY = pd.DataFrame(
    {"age": range(15, 50, 5), "fertility_rate": [0.005, 0.02, 0.05, 0.09, 0.07, 0.02, 0.001]}
)
MORTALITY = grid(sex=["male", "female"], age=range(0, 100, 5)).eval(
    "mx = 0.0002 + 0.00002 * exp(0.1 * age)"
)
TOWN = "S000013"
