"""The command starts at once, and the package offers what it lists."""

import subprocess
import sys

import geoproj


def test_help_imports_nothing_heavy():
    code = "import sys, geoproj.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_exists_and_is_documented():
    for module in (geoproj, geoproj.spatial, geoproj.hypotheses, geoproj.mobility):
        assert all(getattr(module, name).__doc__ for name in module.__all__)
