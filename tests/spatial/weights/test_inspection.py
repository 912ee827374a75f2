import pytest
from shapely import box
from spatial_cases import (
    areas,
)

from geoproj import spatial


@pytest.mark.parametrize(
    "other",
    [box(100.5, 0, 200, 100), box(100, 20, 200, 80), box(99, 20, 200, 80)],
    ids=["gap", "no vertex", "overlap"],
)
def test_dirty_borders_are_reported_and_snapped(other):
    dirty = areas(box(0, 0, 100, 100), other)
    assert spatial.build_weights(dirty).links == 0
    assert any(set(note.codes) == {"a", "b"} for note in spatial.inspect_map(dirty))
    assert spatial.build_weights(dirty, snap=1).links == 2
