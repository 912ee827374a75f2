"""Windows's behaviour: real on Windows, and simulated on other systems."""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from checks import quick

import geoproj

ACCESS_DENIED = 5
SHARING_VIOLATION = 32


def refusal(winerror, *paths):
    error = PermissionError(errno.EACCES, "Access is denied", os.fspath(paths[0]))
    error.winerror = winerror
    error.filename2 = os.fspath(paths[1]) if len(paths) > 1 else None
    return error


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """Waiting takes no time. A test may put in `then` what happens meanwhile."""
    waited = SimpleNamespace(seconds=[], then=lambda: None)

    def sleep(seconds):
        waited.seconds.append(seconds)
        waited.then()

    monkeypatch.setattr("geoproj.files.locks.sleep", sleep)
    return waited


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr("geoproj.files.windows.is_windows", lambda: True)


@pytest.fixture
def opened(monkeypatch, on_windows):
    """Holds a file open as Excel or QGIS would: it cannot be moved, replaced or deleted."""
    if sys.platform == "win32":
        return lambda path: path.open("rb")
    held = []

    def guarded(call, ends):
        def attempt(*paths, **options):
            first, *others = (Path(path).absolute() for path in paths[:ends])
            if first in held:
                raise refusal(SHARING_VIOLATION, *paths)
            if set(others) & set(held) or any(first in path.parents for path in held):
                raise refusal(ACCESS_DENIED, *paths)
            return call(*paths, **options)

        return attempt

    for name, ends in [("rename", 2), ("replace", 2), ("unlink", 1)]:
        monkeypatch.setattr(os, name, guarded(getattr(os, name), ends))

    @contextmanager
    def hold(path):
        held.append(path.absolute())
        try:
            yield
        finally:
            held.remove(path.absolute())

    return hold


@pytest.fixture
def failing_moves(monkeypatch):
    """Makes the moves of files fail whose numbers, counted from 0, are in `numbers`."""
    replace = os.replace

    @contextmanager
    def failing(numbers, error=None):
        moves = []

        def attempt(origin, destination):
            moves.append(origin)
            if len(moves) - 1 in numbers:
                raise error or OSError(errno.EIO, "Input/output error")
            replace(origin, destination)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", attempt)
            yield moves

    return failing


@pytest.fixture(scope="package")
def world():
    return geoproj.simulate(6)


@pytest.fixture(scope="package")
def old(world):
    scenarios = {"NUL": {"migration": 3}, "nul.": {"migration": 2}}
    return quick(world.population, to=2025, age_groups=[0, 65], scenarios=scenarios)


@pytest.fixture(scope="package")
def new(world):
    return quick(world.population, world.boundaries, to=2026, age_groups=[0, 65])
