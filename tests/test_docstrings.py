"""Every public parameter has a real type and a description, and every function an example."""

import inspect
import re
import sys
from inspect import Parameter
from types import UnionType
from typing import Annotated, Any, TypedDict, Union, Unpack, get_args, get_origin

import pytest
from surface import (
    exported,
    is_typed_dict,
    parameters_of,
    public_callables,
    public_classes,
    unpacked,
)

CALLABLES = public_callables()
FUNCTIONS = {name for name, item in exported().items() if inspect.isfunction(item)}
PARAMETER_SECTIONS = ("Parameters", "Other Parameters", "Attributes")


def sections_of(item):
    """Split a NumPy-style docstring into its sections, by their titles."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def documented_in(item):
    """Find the names that head an entry, as in `a, b : int`, and have a description below."""
    sections = sections_of(item)
    text = "\n".join(sections.get(title, "") for title in PARAMETER_SECTIONS)
    headings = re.findall(r"^([^\s:][^:\n]*).*\n +\S", text, flags=re.MULTILINE)
    return {name for heading in headings for name in re.findall(r"\w+", heading)}


def is_any(annotation):
    """Say whether a type lets anything pass. `Mapping[str, Any]` does not."""
    if isinstance(annotation, str):
        return "Any" in re.findall(r"\w+", re.sub(r"\[.*\]", "", annotation))
    if get_origin(annotation) is Annotated:
        return is_any(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return any(map(is_any, get_args(annotation)))
    return annotation is Any


def faults_of_options(options):
    keys = options.__annotations__
    # A TypedDict forgets its bases, so they are known by their keys.
    neighbours = filter(is_typed_dict, vars(sys.modules[options.__module__]).values())
    bases = [other for other in neighbours if other.__annotations__.keys() <= keys.keys()]
    documented = documented_in(options).union(*map(documented_in, bases))
    for key, annotation in keys.items():
        if key not in documented:
            yield f"{options.__name__} does not document '{key}'"
        if is_any(getattr(annotation, "__forward_arg__", annotation)):
            yield f"{options.__name__} types '{key}' as Any"


def faults_of_parameters(function):
    documented = documented_in(function)
    for parameter in parameters_of(function):
        name = parameter.name
        if name.startswith("_"):
            continue
        if name not in documented:
            yield f"'{name}' is not documented"
        if parameter.annotation is Parameter.empty:
            yield f"'{name}' has no type"
        elif is_any(parameter.annotation):
            yield f"'{name}' is typed as Any"
        elif options := unpacked(parameter.annotation):
            yield from faults_of_options(options)


def faults_of_sections(function):
    sections = sections_of(function)
    returns_nothing = inspect.signature(function).return_annotation in (None, "None")
    if not returns_nothing and not {"Returns", "Yields"} & sections.keys():
        yield "there is no Returns section"
    if ">>>" not in sections.get("Examples", ""):
        yield "there is no example"


@pytest.mark.parametrize("name", sorted(CALLABLES))
def test_it_is_typed_and_documented(name):
    function = CALLABLES[name]
    faults = list(faults_of_parameters(function))
    if not inspect.getdoc(function):
        faults.append("there is no docstring")
    if name in FUNCTIONS:
        faults += faults_of_sections(function)
    assert not faults, "; ".join(faults)


def test_every_class_has_a_docstring():
    assert not [name for name, cls in public_classes().items() if not cls.__doc__]


class Style(TypedDict, total=False):
    """Options of which only one is documented.

    Attributes
    ----------
    colour : str
        The colour.
    """

    colour: str
    width: Any


def test_each_fault_is_found():
    def draw(data: Any | None, year: int, title: str, bare, **style: Unpack[Style]) -> str:
        """Draw nothing.

        Parameters
        ----------
        data, bare : DataFrame
            The table.
        title : str
        **style
            The look.
        """

    assert [*faults_of_parameters(draw), *faults_of_sections(draw)] == [
        "'data' is typed as Any",
        "'year' is not documented",
        "'title' is not documented",
        "'bare' has no type",
        "Style does not document 'width'",
        "Style types 'width' as Any",
        "there is no Returns section",
        "there is no example",
    ]
