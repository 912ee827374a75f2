"""Measures of internal mobility, and a gravity model, from a table of flows between areas."""

from geoproj.mobility.estimation import estimate_flows
from geoproj.mobility.geography import density_slope, distance_decay, distances
from geoproj.mobility.gravity_model import Gravity, gravity
from geoproj.mobility.interaction.radiation import Radiation, radiation
from geoproj.mobility.life_course import expectancy, schedule
from geoproj.mobility.measures import intensity, main_flows, rates
from geoproj.mobility.overview import summary
from geoproj.mobility.regions import FunctionalRegions, functional_regions
from geoproj.mobility.structure import concentration, connectivity, courgeau

__all__ = [
    "FunctionalRegions",
    "Gravity",
    "Radiation",
    "concentration",
    "connectivity",
    "courgeau",
    "density_slope",
    "distance_decay",
    "distances",
    "estimate_flows",
    "expectancy",
    "functional_regions",
    "gravity",
    "intensity",
    "main_flows",
    "radiation",
    "rates",
    "schedule",
    "summary",
]
