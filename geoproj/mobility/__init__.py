"""Measures of internal mobility, and a gravity model, from a table of flows between areas."""

from geoproj.mobility.gravity_model import Gravity, gravity
from geoproj.mobility.measures import intensity, main_flows, rates

__all__ = ["Gravity", "gravity", "intensity", "main_flows", "rates"]
