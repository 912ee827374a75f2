"""What PC-Axis and JSON-stat both declare about a dimension: labels, hierarchy and role."""

from collections import Counter
from collections.abc import Iterable

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.tables.phrases.words import role_of

MOST_LEVELS = 50


def distinct_labels(labels: list[str], codes: list[str]) -> list[str]:
    """Put the code in front of labels that several categories share.

    >>> distinct_labels(["Mora", "Ume", "Mora", "Sala", "Ale"], ["1", "2", "3", "4", "5"])
    ['[1] Mora', 'Ume', '[3] Mora', 'Sala', 'Ale']
    """
    labels = [label.replace("\xa0", " ").strip() for label in labels]
    uses = Counter(labels)
    # Among labels that are mostly coded, one with no code would pass for a total.
    code_all = 2 * sum(uses[label] > 1 for label in labels) >= len(labels)
    return [
        f"[{code}] {label}" if code_all or uses[label] > 1 else label
        for code, label in zip(codes, labels, strict=True)
    ]


def parents_of(
    where: str, pairs: Iterable[tuple[str, str]], label_of: dict[str, str]
) -> dict[str, str]:
    """Give each label its parent's, from pairs of a parent's key and a child's.

    An extract may leave out a level, so the parent is the nearest ancestor that the table has.
    A child of several groups goes to the smallest, unless that leaves another with no child.
    """
    children: dict[str, list[str]] = {}
    for parent, child in pairs:
        if parent != child:
            children.setdefault(parent, []).append(child)
    parent_of: dict[str, str] = {}
    for parent in sorted(children, key=lambda key: len(children[key])):
        for child in children[parent]:
            parent_of.setdefault(child, parent)
    sizes = Counter(parent_of.values())
    for parent in [key for key in children if not sizes[key]]:
        if spare := next((c for c in children[parent] if sizes[parent_of[c]] > 1), None):
            sizes[parent_of[spare]] -= 1
            parent_of[spare] = parent

    found = {}
    for key in parent_of.keys() & label_of.keys():
        ancestors = [parent_of[key]]
        while ancestors[-1] in parent_of:
            ancestors.append(parent_of[ancestors[-1]])
            if len(ancestors) > MOST_LEVELS:
                raise InputError(
                    Message(
                        "{where}: the hierarchy above '{key}' runs in a circle. Export it again.",
                        where=where,
                        key=key,
                    )
                )
        if nearest := next((label_of[a] for a in ancestors if a in label_of), None):
            found[label_of[key]] = nearest
    return {label: found[label] for label in label_of.values() if label in found}


def settled_roles(declared: dict[str, str], identifiers: dict[str, str]) -> dict[str, str]:
    """Combine the roles that a file declares with those that its dimensions' identifiers name.

    A place of birth is geographical too, and a month is a time. So where several dimensions
    claim a role, it goes only to those whose names bear it out.
    """
    named = {}
    for name, identifier in identifiers.items():
        role = role_of(name) or role_of(identifier)
        named[name] = "area" if role in ("code", "name") else role
    roles = {
        name: role
        for name, role in named.items()
        if role in ("area", "year", "sex", "age") and not role_of(name)
    }
    claims = Counter(declared.values())
    for name, role in declared.items():
        is_unopposed = not named[name] and claims[role] == 1 and role not in named.values()
        if role == "measure" or named[name] == role or is_unopposed:
            roles[name] = role
    return roles
