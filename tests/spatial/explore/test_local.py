from spatial_cases import (
    world,
)

from geoproj import spatial


def test_local_moran_finds_a_planted_cluster_and_none_in_noise():
    data, weights, _ = world(400)
    assert set(spatial.local_moran("e", data, weights)["cluster"]) == {"not significant"}
    block = (data.index % 20 < 5) & (data.index < 100)
    assert (
        spatial.local_moran("y", data.assign(y=data["e"] + 4 * block), weights)["cluster"][42]
        == "high-high"
    )
    assert spatial.moran("e", data, weights, seed=3) == spatial.moran(
        "e", data[::-1], weights, seed=3
    )
