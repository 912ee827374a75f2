"""What every method gives: tables, maps, a report and exports."""

from geoproj.result.model import Result, load

__all__ = ["Result", "load"]
