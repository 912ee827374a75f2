"""Spatial weights, autocorrelation and regression on a (Geo)DataFrame. Rows meet by `code`."""

from geoproj.spatial.autocorrelation import Autocorrelation, correlogram, geary, moran, moran_rate
from geoproj.spatial.build import build_weights, flow_weights
from geoproj.spatial.comparison import Comparison, compare
from geoproj.spatial.geoda import read_weights, write_weights
from geoproj.spatial.inspection import inspect_map
from geoproj.spatial.local import getis_ord, local_moran
from geoproj.spatial.model import Model
from geoproj.spatial.panel import fit_panel
from geoproj.spatial.regression import ManyModels, fit, fit_many
from geoproj.spatial.smoothing import Smoothed, fay_herriot
from geoproj.spatial.specification import (
    ChiSquared,
    breusch_pagan,
    hausman,
    likelihood_ratio,
    lm_tests,
    residual_moran,
)
from geoproj.spatial.weights import Weights

__all__ = [
    "Autocorrelation",
    "ChiSquared",
    "Comparison",
    "ManyModels",
    "Model",
    "Smoothed",
    "Weights",
    "breusch_pagan",
    "build_weights",
    "compare",
    "correlogram",
    "fay_herriot",
    "fit",
    "fit_many",
    "fit_panel",
    "flow_weights",
    "geary",
    "getis_ord",
    "hausman",
    "inspect_map",
    "likelihood_ratio",
    "lm_tests",
    "local_moran",
    "moran",
    "moran_rate",
    "read_weights",
    "residual_moran",
    "write_weights",
]
