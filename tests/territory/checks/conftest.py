"""The real counts that the checks are tried on."""

import pytest
from slips import table_at


@pytest.fixture(scope="module")
def cantabria():
    return table_at("cantabria/population.csv").astype({"population": float})
