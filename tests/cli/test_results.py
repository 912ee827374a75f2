"""The commands that take stored results."""

import pytest


@pytest.fixture(scope="module")
def stored(result, tmp_path_factory):
    result.save(folder := tmp_path_factory.mktemp("stored"), report=False)
    return folder


@pytest.mark.parametrize(
    ("indicator", "name", "start"),
    [
        ("growth", "m.png", b"\x89PNG"),
        ("age_6_11", "m.svg", b"<?xml"),
        ("share_80_plus", "m.pdf", b"%PDF"),
        ("births", "m.html", b"<!DOCTYPE"),
        ("cluster", "m.html", b"<!DOCTYPE"),
        ("residual", "m.svg", b"<?xml"),
        ("moran", "m.svg", b"<?xml"),
        ("neighbours", "m.svg", b"<?xml"),
        ("pyramid", "m.svg", b"<?xml"),
    ],
)
def test_the_map_command(command, stored, tmp_path, indicator, name, start):
    assert (
        command("map", stored, indicator, "--out", tmp_path / name, "--title", r"$\x$ {{x}}").code
        == 0
    )
    assert (tmp_path / name).read_bytes().startswith(start)
