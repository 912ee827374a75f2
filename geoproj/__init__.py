"""Population projections for small areas, by sex and age, with spatial models and maps.

Each name is imported when it is first used, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geoproj import fetch, hypotheses, methods, mobility, spatial
    from geoproj.api.backtesting import backtest
    from geoproj.api.editions.comparing import compare_editions
    from geoproj.api.estimating import estimate
    from geoproj.api.projecting import check, project
    from geoproj.api.reading import read_flows, read_population, read_raw, read_table
    from geoproj.api.revising import revise
    from geoproj.api.stages import balances, read_boundaries, split_ages
    from geoproj.errors import (
        GeoprojError,
        InputError,
        ModelError,
        OutputError,
        Problems,
        StudyError,
    )
    from geoproj.examples.simulator import simulate
    from geoproj.present.charts.flow_matrix import plot_flow_matrix
    from geoproj.present.charts.moran_years import plot_moran_by_year
    from geoproj.present.maps.coefficients import plot_coefficients
    from geoproj.present.maps.flows.frames import flow_map, plot_flows
    from geoproj.present.maps.frames import (
        choropleth,
        plot_choropleth,
        plot_moran,
        plot_neighbours,
    )
    from geoproj.present.maps.residuals import plot_residuals
    from geoproj.result import Result, load
    from geoproj.result.backtest import Backtest
    from geoproj.result.editions import EditionComparison
    from geoproj.spatial import build_weights, fit, fit_many
    from geoproj.study import Study
    from geoproj.tables.formats.maps import spain

_HOMES = {
    "api.backtesting": "backtest",
    "result.backtest": "Backtest",
    "api.editions.comparing": "compare_editions",
    "result.editions": "EditionComparison",
    "api.projecting": "check project",
    "api.reading": "read_flows read_population read_raw read_table",
    "api.stages": "balances read_boundaries split_ages",
    "api.estimating": "estimate",
    "api.revising": "revise",
    "errors": "GeoprojError InputError ModelError OutputError Problems StudyError",
    "examples.simulator": "simulate",
    "tables.formats.maps": "spain",
    "present.charts.moran_years": "plot_moran_by_year",
    "present.maps.residuals": "plot_residuals",
    "present.maps.coefficients": "plot_coefficients",
    "present.charts.flow_matrix": "plot_flow_matrix",
    "present.maps.flows.frames": "flow_map plot_flows",
    "present.maps.frames": "choropleth plot_choropleth plot_moran plot_neighbours",
    "result": "Result load",
    "spatial": "build_weights fit fit_many",
    "study": "Study",
}

__all__ = [
    "Backtest",
    "EditionComparison",
    "GeoprojError",
    "InputError",
    "ModelError",
    "OutputError",
    "Problems",
    "Result",
    "Study",
    "StudyError",
    "backtest",
    "balances",
    "build_weights",
    "check",
    "choropleth",
    "compare_editions",
    "estimate",
    "fetch",
    "fit",
    "fit_many",
    "flow_map",
    "hypotheses",
    "load",
    "methods",
    "mobility",
    "plot_choropleth",
    "plot_coefficients",
    "plot_flow_matrix",
    "plot_flows",
    "plot_moran",
    "plot_moran_by_year",
    "plot_neighbours",
    "plot_residuals",
    "project",
    "read_boundaries",
    "read_flows",
    "read_population",
    "read_raw",
    "read_table",
    "revise",
    "simulate",
    "spain",
    "spatial",
    "split_ages",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{home}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module 'geoproj' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
