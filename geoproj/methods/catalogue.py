"""The built-in methods by name, and the ones that a back-test compares."""

from collections.abc import Iterable, Mapping

from geoproj.errors import StudyError, suggestion
from geoproj.messages import Message
from geoproj.methods.baselines import ConstantShare, HamiltonPerry, LinearExponential
from geoproj.methods.icane import Icane
from geoproj.methods.multiregional.method import Multiregional
from geoproj.methods.protocol import Method, with_options
from geoproj.methods.spatial.method import Spatial

BASELINES: tuple[Method, ...] = (ConstantShare(), LinearExponential(), HamiltonPerry())
_ALL: tuple[Method, ...] = (Spatial(), Icane(), Multiregional(), *BASELINES)
BUILT_IN = {method.name: method for method in _ALL}
NO_SPATIAL_TERM = "no-spatial-term"
# For jobs that only read the counts: it takes a map if there is one, and needs none.
NEEDING_NOTHING: Method = ConstantShare()


def method_of(choice: object) -> Method:
    """A method from its name, or as it is."""
    if isinstance(choice, str):
        name = choice.strip().lower().replace("_", "-")
        if name == NO_SPATIAL_TERM:
            return Spatial(dependence=0.0, name=NO_SPATIAL_TERM)
        if name not in BUILT_IN:
            raise StudyError(
                Message(
                    "There is no method '{choice}'. {suggestion}",
                    choice=choice,
                    suggestion=suggestion(name, BUILT_IN),
                )
            )
        return BUILT_IN[name]
    if isinstance(choice, type):
        raise StudyError(
            Message("The method is the class {name}. Write {name}().", name=choice.__name__)
        )
    if not isinstance(choice, Method) or not isinstance(choice.name, str):
        raise StudyError(
            Message(
                "A method needs a name, as text, and fit(territory); {name} lacks one. Add it, or "
                "give the name of a built-in method.",
                name=type(choice).__name__,
            )
        )
    return choice


def usual_rivals(
    chosen: Method, options: Mapping[str, object], *, with_icane: bool
) -> list[Method]:
    """The chosen method among the built-in ones that need no hypotheses, with a study's options."""
    spatial = chosen if isinstance(chosen, Spatial) else with_options(Spatial(), options)
    rivals: list[Method] = [spatial]
    if isinstance(spatial, Spatial) and isinstance(spatial.model, str):
        rivals.append(with_options(spatial, {"dependence": 0.0, "name": NO_SPATIAL_TERM}))
    if with_icane or isinstance(chosen, Icane):
        rivals.append(chosen if isinstance(chosen, Icane) else Icane())
    rivals += BASELINES
    return rivals if chosen in rivals else [chosen, *rivals]


def able_to_project_totals(methods: Mapping[str, Method], chosen: Method) -> dict[str, Method]:
    """The rivals that need no ages. The chosen method stays, to say so if it does need them."""
    return {
        name: method
        for name, method in methods.items()
        if not isinstance(method, HamiltonPerry) or isinstance(chosen, HamiltonPerry)
    }


def by_distinct_name(methods: Iterable[Method]) -> dict[str, Method]:
    """A name that comes again gets a number: spatial, spatial-2."""
    named: dict[str, Method] = {}
    for method in methods:
        name = method.name
        number = 1
        while name in named:
            number += 1
            name = f"{method.name}-{number}"
        named[name] = method
    return named
