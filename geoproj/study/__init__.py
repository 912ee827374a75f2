"""The validated options of a run, from a TOML file, flags or arguments."""

from geoproj.study.model import Study

__all__ = ["Study"]
