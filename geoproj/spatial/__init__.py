"""Spatial weights, autocorrelation and regression on a (Geo)DataFrame. Rows meet by `code`."""

from geoproj.spatial.explore.autocorrelation import (
    Autocorrelation,
    correlogram,
    geary,
    moran,
    moran_rate,
)
from geoproj.spatial.explore.bivariate import local_moran_bivariate, moran_bivariate
from geoproj.spatial.explore.joins import join_counts
from geoproj.spatial.explore.local import getis_ord, local_moran
from geoproj.spatial.explore.markov import SpatialMarkov, spatial_markov
from geoproj.spatial.explore.periods import lisa_transitions, moran_by_year
from geoproj.spatial.explore.rates import local_moran_rate
from geoproj.spatial.models.comparison import Comparison, compare
from geoproj.spatial.models.many import ManyModels, fit_many
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.recipe import Recipe
from geoproj.spatial.models.regression import fit
from geoproj.spatial.models.smoothing import Smoothed, fay_herriot
from geoproj.spatial.models.specification import (
    ChiSquared,
    breusch_pagan,
    hausman,
    likelihood_ratio,
    lm_tests,
    residual_moran,
)
from geoproj.spatial.panels.fitting import fit_panel
from geoproj.spatial.panels.result import PanelModel
from geoproj.spatial.publish.table import Table, table
from geoproj.spatial.varying.gwr import LocalModel, fit_gwr
from geoproj.spatial.varying.regimes import Regimes, fit_regimes
from geoproj.spatial.weights.blocks import block_weights
from geoproj.spatial.weights.build import build_weights, flow_weights
from geoproj.spatial.weights.core import Weights
from geoproj.spatial.weights.geoda import read_weights, write_weights
from geoproj.spatial.weights.inspection import inspect_map

__all__ = [
    "Autocorrelation",
    "ChiSquared",
    "Comparison",
    "LocalModel",
    "ManyModels",
    "Model",
    "PanelModel",
    "Recipe",
    "Regimes",
    "Smoothed",
    "SpatialMarkov",
    "Table",
    "Weights",
    "block_weights",
    "breusch_pagan",
    "build_weights",
    "compare",
    "correlogram",
    "fay_herriot",
    "fit",
    "fit_gwr",
    "fit_many",
    "fit_panel",
    "fit_regimes",
    "flow_weights",
    "geary",
    "getis_ord",
    "hausman",
    "inspect_map",
    "join_counts",
    "likelihood_ratio",
    "lisa_transitions",
    "lm_tests",
    "local_moran",
    "local_moran_bivariate",
    "local_moran_rate",
    "moran",
    "moran_bivariate",
    "moran_by_year",
    "moran_rate",
    "read_weights",
    "residual_moran",
    "spatial_markov",
    "table",
    "write_weights",
]
