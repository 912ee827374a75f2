"""The targets among a study's hypotheses, and a scenario's changes to them."""

from collections.abc import Iterator
from typing import Any, TypeVar

from geoproj.messages import Message
from geoproj.study.hypotheses import Hypotheses
from geoproj.study.keys.scenarios import Scenario
from geoproj.study.sections import Section

# The keys that every method takes. The others describe the areas, for the multiregional one.
TARGET_KEYS = {
    "fertility": ("total", "mean_age"),
    "mortality": ("life_expectancy",),
    "net_migration": ("total",),
    "immigration": ("total",),
    "emigration": ("total",),
}
GROUP_KEYS = ("newborn_group", "transitions")
# A flow has one of these tables, so a scenario's takes the place of the other too.
RIVAL_KEYS = {"counts": "rates", "rates": "counts"}

Part = TypeVar("Part", bound=Section)


def _keys_set(section: Section) -> list[str]:
    return [key for key in type(section).model_fields if section.is_set(key)]


def states_targets(hypotheses: Hypotheses) -> bool:
    return any(map(hypotheses.is_set, TARGET_KEYS))


def keys_beyond_targets(hypotheses: Hypotheses) -> Iterator[str]:
    for name in _keys_set(hypotheses):
        if name in GROUP_KEYS:
            continue
        if name not in TARGET_KEYS:
            yield name
            continue
        parts = hypotheses.immigration if name == "immigration" else [getattr(hypotheses, name)]
        for part in parts:
            yield from (f"{name}.{key}" for key in _keys_set(part) if key not in TARGET_KEYS[name])


def require_plain_targets(hypotheses: Hypotheses, place: str) -> None:
    """Refuse what a method cannot take if it only follows its parent."""
    if key := next(keys_beyond_targets(hypotheses), None):
        raise ValueError(
            Message(
                "'{place}.{key}' cannot be used: all hypotheses but the targets go with method = "
                '"multiregional". Set it, or leave the key out. The parent\'s observed rates go '
                "in 'fertility' and 'mortality', at the top of the study",
                place=place,
                key=key,
            )
        )
    if len(hypotheses.immigration) > 1:
        raise ValueError(
            Message(
                "'{place}.immigration' is repeated, and several origins go with method = "
                '"multiregional". Set it, or give their sum',
                place=place,
            )
        )
    has_arrivals = any(stream.total for stream in hypotheses.immigration)
    has_departures = bool(hypotheses.emigration.total)
    if hypotheses.net_migration.total and (has_arrivals or has_departures):
        raise ValueError(
            Message(
                "'{place}' states both net migration and a gross flow. Keep net_migration, or "
                "else immigration and emigration",
                place=place,
            )
        )
    if has_arrivals != has_departures:
        raise ValueError(
            Message(
                "'{place}' states only one of immigration and emigration, and the counts give "
                "only their balance. State both, or net_migration",
                place=place,
            )
        )


def hypotheses_under(base: Hypotheses, scenario: Scenario, *, only_targets: bool) -> Hypotheses:
    """A scenario's hypotheses. The study's targets would undo a parent of its own, so they go."""
    if only_targets and scenario.parent:
        base = base.model_copy(update={name: getattr(Hypotheses(), name) for name in TARGET_KEYS})
    elif only_targets:
        base = _without_other_migration(base, scenario.hypotheses)
    return _overridden(base, scenario.hypotheses)


def _overridden(base: Hypotheses, changes: Hypotheses) -> Hypotheses:
    """Each key that a scenario writes replaces the study's, even if it writes the default."""
    update: dict[str, Any] = {}
    for name in changes.model_fields_set:
        old, new = getattr(base, name), getattr(changes, name)
        if isinstance(new, Section):
            new = _key_by_key(old, new)
        elif name == "immigration" and len(old) == len(new):
            new = tuple(map(_key_by_key, old, new))
        update[name] = new
    return base.model_copy(update=update)


def _key_by_key(old: Part, new: Part) -> Part:
    update = {key: getattr(new, key) for key in new.model_fields_set}
    dropped = {
        rival: None
        for key, rival in RIVAL_KEYS.items()
        if update.get(key) is not None and rival in type(old).model_fields
    }
    return old.model_copy(update=dropped | update)


def _without_other_migration(base: Hypotheses, changes: Hypotheses) -> Hypotheses:
    """A scenario's net migration replaces the study's gross flows, and the other way round."""
    none = Hypotheses()
    if changes.is_set("net_migration"):
        return base.model_copy(update={"immigration": (), "emigration": none.emigration})
    if changes.is_set("immigration") or changes.is_set("emigration"):
        return base.model_copy(update={"net_migration": none.net_migration})
    return base


def written_keys(changes: Hypotheses) -> dict[str, Any]:
    """A scenario's hypotheses with no defaults filled in, since those would override too."""

    def written(value: Any) -> Any:
        if not isinstance(value, Section):
            return value
        keys = [key for key in type(value).model_fields if key in value.model_fields_set]
        return {key: getattr(value, key) for key in keys}

    keys = written(changes)
    return {
        name: list(map(written, value)) if name == "immigration" else written(value)
        for name, value in keys.items()
    }
