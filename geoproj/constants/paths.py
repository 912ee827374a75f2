"""The constants of the simulated paths."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PathConstants:
    """Each field says what it means, and in what unit."""
