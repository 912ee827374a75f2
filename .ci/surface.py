"""List what a release promises to its users, and find the promises that later code breaks.

At a release, unpack its commit and store its list, which tests/test_surface.py then checks:

    python .ci/surface.py TREE tests/released/COMMIT.json

griffe compares two commits too, but needs the history, and sees no study keys, flags or columns.
"""

import ast
import inspect
import json
import pkgutil
import re
import sys
import textwrap
from collections.abc import Callable, Iterator
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from typing import Any, Unpack, get_args, get_origin

from pydantic import BaseModel

PUBLIC_MODULES = (
    "geoproj",
    "geoproj.errors",
    "geoproj.hypotheses",
    "geoproj.methods",
    "geoproj.mobility",
    "geoproj.result",
    "geoproj.spatial",
    "geoproj.study",
)
# Tracebacks, reprs and pickles name a class by its own module, so these paths are promises too.
SHOWN_MODULES = ("geoproj.cli", "geoproj.errors", "geoproj.result", "geoproj.study")
ENTRY_POINT = "geoproj.cli.main"
# Users receive these and never build them: their constructors take the library's own records.
BUILT_BY_THE_LIBRARY = {"Backtest", "Model", "Result", "Smoothed"}

POSITIONAL = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"}
VARIADIC = {"VAR_POSITIONAL", "VAR_KEYWORD"}

Surface = dict[str, Any]
# Each parameter's kind, its position if it has one, and its default if it has one.
Signature = dict[str, dict[str, Any]]


def _is_public(module: str) -> bool:
    """Say whether this tree has the module with an `__all__`, since early releases lack some."""
    return _can_import(module) and hasattr(import_module(module), "__all__")


def exported() -> dict[str, Any]:
    """Return everything in the `__all__` of a public module, by its dotted name."""
    modules = [import_module(name) for name in PUBLIC_MODULES if _is_public(name)]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in module.__all__
    }


def _is_our_class(item: Any) -> bool:
    is_class = inspect.isclass(item) and get_origin(item) is None
    return is_class and item.__module__.split(".")[0] == "geoproj"


def _classes_in(annotation: Any) -> Iterator[type]:
    if _is_our_class(annotation):
        yield annotation
    for argument in get_args(annotation):
        yield from _classes_in(argument)


def _returned_by(function: Callable) -> Iterator[type]:
    annotation = inspect.signature(function).return_annotation
    if isinstance(annotation, str):
        annotation = vars(inspect.getmodule(function)).get(annotation)
    return _classes_in(annotation)


def methods_of(cls: type) -> dict[str, Callable]:
    """Return the public methods that geoproj gives a class, and none that a library does."""
    names = {name for base in filter(_is_our_class, cls.__mro__) for name in vars(base)}
    members = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        name: member
        for name, member in members.items()
        if (inspect.isfunction(member) or inspect.ismethod(member))
        and member.__module__.startswith("geoproj")
    }


def public_classes() -> dict[str, type]:
    """Return the exported classes, and those that public functions and methods return."""
    items = exported().values()
    waiting = list(filter(_is_our_class, items))
    for function in filter(inspect.isfunction, items):
        waiting += _returned_by(function)
    found = {}
    while waiting:
        cls = waiting.pop()
        if cls.__name__ not in found:
            found[cls.__name__] = cls
            for method in methods_of(cls).values():
                waiting += _returned_by(method)
    return found


def _set_on_instances(cls: type) -> set[str]:
    tree = ast.parse(textwrap.dedent(inspect.getsource(cls)))
    return {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }


def _members(cls: type) -> list[str]:
    names = set()
    for base in filter(_is_our_class, cls.__mro__):
        names |= {*vars(base), *inspect.get_annotations(base), *_set_on_instances(base)}
    names.discard("model_config")  # pydantic's own
    return [name for name in names if name[0] != "_"]


def has_public_constructor(cls: type) -> bool:
    """Say whether users call this class with arguments. A study's keys are listed apart."""
    if cls.__name__ in {*BUILT_BY_THE_LIBRARY, "Study"}:
        return False
    constructors = [vars(base).keys() for base in filter(_is_our_class, cls.__mro__)]
    is_written_here = any({"__init__", "__new__"} & names for names in constructors)
    is_protocol = getattr(cls, "_is_protocol", False)
    return issubclass(cls, BaseModel) or (is_written_here and not is_protocol)


def public_callables() -> dict[str, Callable]:
    """Return every public function, constructor and method, by name."""
    found = {name: item for name, item in exported().items() if inspect.isfunction(item)}
    for class_name, cls in public_classes().items():
        if has_public_constructor(cls):
            found[class_name] = cls
        found |= {f"{class_name}.{name}": method for name, method in methods_of(cls).items()}
    return found


def parameters_of(function: Callable) -> list[Parameter]:
    """Return the parameters that a caller gives, which leaves out `self`."""
    parameters = inspect.signature(function).parameters.values()
    return [parameter for parameter in parameters if parameter.name != "self"]


def is_typed_dict(item: Any) -> bool:
    """Say whether this is a TypedDict."""
    # typing.is_typeddict does not know those of typing_extensions.
    return inspect.isclass(item) and hasattr(item, "__optional_keys__")


def _typed_dict_named(name: str) -> type:
    """Find a TypedDict that its user imports only for the type checker."""
    for module in pkgutil.walk_packages(import_module("geoproj").__path__, "geoproj."):
        if not module.name.endswith("__main__"):
            item = vars(import_module(module.name)).get(name)
            if is_typed_dict(item):
                return item
    raise LookupError(f"geoproj has no TypedDict called {name}.")


def unpacked(annotation: Any) -> type | None:
    """Return the TypedDict of an `Unpack[...]`, or None for any other annotation."""
    if get_origin(annotation) is Unpack and is_typed_dict(get_args(annotation)[0]):
        return get_args(annotation)[0]
    quoted = re.search(r"Unpack\[(?:ForwardRef\()?['\"]?(?:\w+\.)*(\w+)", str(annotation))
    return _typed_dict_named(quoted[1]) if quoted else None


def signature_of(function: Callable) -> Signature:
    """Describe a function's parameters in a form that JSON can hold."""
    described: Signature = {}
    for position, parameter in enumerate(parameters_of(function)):
        entry: dict[str, Any] = {"kind": parameter.kind.name}
        if parameter.kind.name in POSITIONAL:
            entry["position"] = position
        if parameter.default is not Parameter.empty:
            # A function's repr holds its address, which changes from run to run.
            entry["default"] = getattr(parameter.default, "__name__", repr(parameter.default))
        described[parameter.name] = entry
    return described


def _study_keys(section: type[BaseModel], outer: tuple[type, ...] = ()) -> Iterator[str]:
    path = (*outer, section)
    for name, field in section.model_fields.items():
        key = field.alias or name
        yield key
        for inner in _classes_in(field.annotation):
            # A study's [above] is a study again, and would never end.
            if issubclass(inner, BaseModel) and inner not in path:
                yield from (f"{key}.{rest}" for rest in _study_keys(inner, path))


def _command_line() -> Iterator[str]:
    from typer.main import get_command

    program = get_command(import_module("geoproj.cli").app)
    commands = {f"geoproj {name}": command for name, command in program.commands.items()}
    for name, command in {"geoproj": program, **commands}.items():
        yield name
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        for position in range(len(arguments)):
            yield f"{name} ARGUMENT {position + 1}"
        for option in command.params:
            if option not in arguments:
                yield from (f"{name} {flag}" for flag in [*option.opts, *option.secondary_opts])


def _columns() -> Iterator[str]:
    """Run each job on a few simulated areas, and name the columns of its tables."""
    import geoproj

    simulated = geoproj.simulate(16, seed=1)
    counts = simulated.population
    shapes = simulated.boundaries
    options = {"to": 2026, "events": True, "report": False}
    results = {
        "project": geoproj.project(
            counts, shapes, scenarios={"low": {"fertility": 0.9}}, **options
        ),
        "multiregional": geoproj.project(counts, shapes, method="multiregional", **options),
        "estimate": geoproj.estimate(counts.query("year in (2018, 2024)"), "none"),
    }
    tables = {
        f"{job}/{name}": result.table(name)
        for job, result in results.items()
        for name in result.tables
    }
    backtest = geoproj.backtest(counts, shapes, from_=2022)
    tables["backtest/errors"] = backtest.errors
    tables["backtest/dependence"] = backtest.dependence
    tables["backtest/scores"] = backtest.scores()
    tables["read_population"] = geoproj.read_population(counts)
    for name, table in tables.items():
        yield from (f"{name}: {column}" for column in table.columns)


def _import_paths() -> Iterator[str]:
    yield from (*SHOWN_MODULES, ENTRY_POINT)
    for cls in public_classes().values():
        if cls.__module__.startswith(SHOWN_MODULES):
            yield f"{cls.__module__}.{cls.__qualname__}"


def surface() -> Surface:
    """List the promises of the geoproj that `import geoproj` finds."""
    classes = public_classes()
    members = [f"{name}.{member}" for name, cls in classes.items() for member in _members(cls)]
    return {
        "names": sorted(exported()),
        "members": sorted(members),
        "study keys": sorted(set(_study_keys(classes["Study"]))),
        "command line": sorted(_command_line()),
        "columns": sorted(_columns()),
        "import paths": sorted(_import_paths()),
        "signatures": {
            name: signature_of(function) for name, function in sorted(public_callables().items())
        },
    }


def broken_calls(released: Signature, today: Signature) -> Iterator[str]:
    """Say why a call that suited the released signature may not suit today's."""
    kinds_today = {entry["kind"] for entry in today.values()}
    added = {name: entry for name, entry in today.items() if name not in released}
    for name, old in released.items():
        if name.startswith("_"):
            continue  # a private field was never promised
        if old["kind"] in VARIADIC:
            is_spelled_out = old["kind"] == "VAR_KEYWORD" and bool(added)
            if old["kind"] not in kinds_today and not is_spelled_out:
                yield f"no longer takes '{name}'"
            continue
        if name not in today:
            yield f"no longer takes '{name}'"
            continue
        new = today[name]
        if new["kind"] not in (old["kind"], "POSITIONAL_OR_KEYWORD"):
            yield f"takes '{name}' as {new['kind']}, and took it as {old['kind']}"
        elif "position" in old and new["position"] != old["position"]:
            yield f"has moved '{name}' from position {old['position']} to {new['position']}"
        if "default" in old and new.get("default") != old["default"]:
            yield f"has changed the default of '{name}', which was {old['default']}"
    for name, new in added.items():
        if "default" not in new and new["kind"] not in VARIADIC:
            yield f"now requires '{name}'"


def _can_import(path: str) -> bool:
    try:
        pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return False
    return True


def broken_promises(released: Surface, today: Surface) -> list[str]:
    """Name each promise of a release that today's code does not keep. Additions break none."""
    broken = []
    for part in ("names", "members", "study keys", "command line", "columns"):
        broken += [f"{part}: {item} is gone" for item in released[part] if item not in today[part]]
    for path in released["import paths"]:
        if not _can_import(path):
            broken.append(f"import paths: {path} is gone")
    for name, signature in released["signatures"].items():
        if name in today["signatures"]:
            faults = broken_calls(signature, today["signatures"][name])
            broken += [f"signatures: {name} {fault}" for fault in faults]
        else:
            broken.append(f"signatures: {name} is gone")
    return broken


def main(tree: Path, out: Path) -> None:
    """Store the list of the release that is unpacked in `tree`."""
    sys.path.insert(0, str(tree))
    if not Path(import_module("geoproj").__file__).is_relative_to(tree):
        sys.exit(f"{tree} holds no geoproj package. Unpack the released commit there.")
    out.write_text(json.dumps(surface(), indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]))
