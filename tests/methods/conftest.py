import pytest
from checks import quick, summed
from municipal_cases import FERTILITY, MORTALITY


@pytest.fixture(scope="module")
def run(simulated):
    return lambda **options: quick(
        options.pop("table", simulated.population), simulated.boundaries, **{"to": 2034} | options
    )


@pytest.fixture(scope="module")
def parent(run, simulated):
    """A projection of the whole that differs from the default one."""
    whole = summed(simulated.population).reset_index()
    other = quick(
        whole,
        to=2034,
        fertility=FERTILITY,
        mortality=MORTALITY,
        events=True,
        scenarios={"x": {"migration": 8}},
    )
    return other.scenarios["x"]
