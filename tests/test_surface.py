"""Nothing that a release promised is broken. `.ci/surface.py` stores each release's promises."""

import json
import re
from copy import deepcopy
from pathlib import Path

import pytest
from surface import broken_calls, broken_promises, signature_of, surface

import geoproj

TESTS = Path(__file__).parent
LISTS = sorted((TESTS / "released").glob("*.json"))
# This default became None, so that the table equals the projection's.
CORRECTED = {
    "signatures: geoproj.balances has changed the default of 'boundaries', which was 'none'"
}


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def today():
    return surface()


def test_every_released_commit_has_a_list():
    page = (TESTS.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    line = re.search(r"Released commits:(.*)", page)[1]
    commits = re.findall(r"`([0-9a-f]{7,40})`", line)
    assert commits
    assert sorted(commits) == [path.stem for path in LISTS]


@pytest.mark.parametrize("path", LISTS, ids=lambda path: path.stem)
def test_the_release_still_holds(path, today):
    broken = [fault for fault in broken_promises(stored(path), today) if fault not in CORRECTED]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("part", "item"),
    [
        ("names", "geoproj.spatial.moran"),
        ("members", "Result.diagnostics"),
        ("members", "Simulation.levels"),
        ("study keys", "scenarios.plans.cap"),
        ("command line", "geoproj run --out"),
        ("columns", "project/components: births"),
    ],
)
def test_a_loss_is_found(part, item, today):
    changed = deepcopy(today)
    changed[part].remove(item)
    assert f"{part}: {item} is gone" in broken_promises(stored(LISTS[0]), changed)


def test_a_lost_import_path_is_found(today, monkeypatch):
    monkeypatch.delattr(geoproj.study.model, "Study")
    broken = broken_promises(stored(LISTS[0]), today)
    assert "import paths: geoproj.study.model.Study is gone" in broken


def test_a_changed_function_is_found(today):
    changed = deepcopy(today)
    changed["signatures"]["geoproj.simulate"]["seed"]["default"] = "1"
    broken = broken_promises(stored(LISTS[0]), changed)
    assert "signatures: geoproj.simulate has changed the default of 'seed', which was 0" in broken


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda data, k=5, *, seed=0, **options: 0, None),
        (lambda data, k=5, seed=0, *, colour=None: 0, None),
        (lambda table, k=5, *, seed=0, **options: 0, "no longer takes 'data'"),
        (lambda data, k=5, *, seed=0: 0, "no longer takes 'options'"),
        (lambda data, rule=1, k=5, *, seed=0, **options: 0, "has moved 'k'"),
        (lambda data, *, k=5, seed=0, **options: 0, "takes 'k' as KEYWORD_ONLY"),
        (lambda data, k=6, *, seed=0, **options: 0, "has changed the default of 'k'"),
        (lambda data, k, *, seed=0, **options: 0, "has changed the default of 'k'"),
        (lambda data, k=5, *, rule, seed=0, **options: 0, "now requires 'rule'"),
    ],
)
def test_a_signature_may_only_grow(function, fault):
    released = signature_of(lambda data, k=5, *, seed=0, **options: 0)
    found = list(broken_calls(released, signature_of(function)))
    if fault is None:
        assert not found
    else:
        assert found[0].startswith(fault)
