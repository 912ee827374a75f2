"""What the report says in words."""

from geoproj.present.report.narrative.assumed import BASELINE, assumptions, scenario_assumptions
from geoproj.present.report.narrative.notes import repairs, warnings
from geoproj.present.report.narrative.opening import findings_in_words, heading, rounded
from geoproj.present.report.narrative.told import Told

__all__ = [
    "BASELINE",
    "Told",
    "assumptions",
    "findings_in_words",
    "heading",
    "repairs",
    "rounded",
    "scenario_assumptions",
    "warnings",
]
