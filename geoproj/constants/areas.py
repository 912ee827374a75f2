"""The constants of each area's share of its parent."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AreaConstants:
    """Each field says what it means, and in what unit."""
