import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings
from mock_services import MockServices
from network_guard import guarded

import geoproj
from geoproj.cli import main

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
# The terminal follows the locale, and this variable comes before the others.
os.environ["LANGUAGE"] = "en"


@pytest.fixture(autouse=True)
def no_network():
    """Fails a test that reaches beyond this machine, even if the code under test hides it."""
    with guarded():
        yield


@pytest.fixture(autouse=True, scope="session")
def no_network_in_fixtures():
    """Fixtures that outlive a test are made before that test's own guard."""
    with guarded():
        yield


@pytest.fixture
def services(monkeypatch):
    """The offices' servers on loopback. Waits take no time, and are listed in `waits`."""
    with MockServices() as mock:
        monkeypatch.setenv("GEOPROJ_BASE_URL", mock.url)
        monkeypatch.setattr("geoproj.tables.fetch.client.sleep", mock.waits.append)
        yield mock


@pytest.fixture(scope="session")
def simulated():
    """25 simulated areas on a grid."""
    return geoproj.simulate(25, seed=1)


@pytest.fixture(scope="session")
def result(simulated):
    return geoproj.project(simulated.population, simulated.boundaries, to=2034, events=True)


@pytest.fixture
def files(simulated, tmp_path):
    """The simulated table and map, on disk."""
    paths = SimpleNamespace(
        table=tmp_path / "counts.csv", map=tmp_path / "map.gpkg", out=tmp_path / "out"
    )
    simulated.population.to_csv(paths.table, index=False)
    simulated.boundaries.to_file(paths.map)
    return paths


@pytest.fixture
def command(monkeypatch, capfd):
    """Runs the command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["geoproj", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
