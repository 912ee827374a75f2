"""The constants of a parent's own forecast."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ParentConstants:
    """Each field says what it means, and in what unit."""
