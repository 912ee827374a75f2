"""What some tests need beyond the checkout. Without it they are skipped, except in CI."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def needed(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def shared(relative):
    """A path among the real data, in ../shared."""
    needed(SHARED.is_dir(), "the real data in ../shared")
    return SHARED / relative


def tool(name):
    needed(path := shutil.which(name), f"the program {name}")
    return path
