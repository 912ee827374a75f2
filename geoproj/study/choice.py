"""The method that a study chooses, and the keys that are that method's own options.

The methods are imported when they are first needed, so that reading a table does not wait for them.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geoproj.methods import Method
    from geoproj.study.model import Study

# The study's keys that set the method's option of the same name, at the top and in [hypotheses].
OWN_KEYS = ("model", "formula", "dependence", "damping")
OWN_KEYS_IN_HYPOTHESES = ("exposure", "aged", "boys", "lexis", "follow")


def stated_options(study: "Study") -> dict[str, Any]:
    """Those of the keys that the study sets."""
    sections = [(study, OWN_KEYS), (study.hypotheses, OWN_KEYS_IN_HYPOTHESES)]
    return {
        key: getattr(section, key)
        for section, keys in sections
        for key in keys
        if section.is_set(key)
    }


def chosen_method(study: "Study") -> "Method":
    """A key of the study overrides the option of a method that was given as an object."""
    from geoproj.methods.catalogue import method_of
    from geoproj.methods.protocol import with_options

    return with_options(method_of(study.method), stated_options(study))


def uses(study: "Study", name: str) -> bool:
    """Whether the study's method takes this input, or has this option."""
    from geoproj.methods.catalogue import method_of
    from geoproj.methods.protocol import inputs_used_by, options_of

    method = method_of(study.method)
    return name in inputs_used_by(method) or (name in OWN_KEYS and name in options_of(method))


def with_options_as_keys(study: "Study") -> "Study":
    """A built-in method's plain options as the study's keys, which are validated and recorded."""
    from geoproj.methods.catalogue import BUILT_IN
    from geoproj.methods.protocol import options_of

    if not isinstance(study.method, tuple(map(type, BUILT_IN.values()))):
        return study
    options = options_of(chosen_method(study))
    plain = {name: value for name, value in options.items() if isinstance(value, str | int | float)}
    keys: dict[str, Any] = {key: plain[key] for key in OWN_KEYS if key in plain}
    if of_hypotheses := {key: plain[key] for key in OWN_KEYS_IN_HYPOTHESES if key in plain}:
        keys["hypotheses"] = of_hypotheses
    return study.with_options(**keys)
