"""The projection methods, and what it takes to write one of your own.

A method only says what each area's rates are. One engine steps the years for all of them, and adds
the parent, plans, scenarios, intervals, back-tests and outputs.
"""

from geoproj.demography.step import Rates
from geoproj.methods.baselines import ConstantShare, HamiltonPerry, LinearExponential
from geoproj.methods.history.tables import balances_of
from geoproj.methods.icane import Icane
from geoproj.methods.multiregional.method import Multiregional
from geoproj.methods.parent.record import Parent
from geoproj.methods.protocol import Fitted, Method
from geoproj.methods.spatial.method import Spatial
from geoproj.methods.totals import FromTotals
from geoproj.territory.record import Territory

__all__ = [
    "ConstantShare",
    "Fitted",
    "FromTotals",
    "HamiltonPerry",
    "Icane",
    "LinearExponential",
    "Method",
    "Multiregional",
    "Parent",
    "Rates",
    "Spatial",
    "Territory",
    "balances_of",
]
