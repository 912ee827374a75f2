"""Import a library that only some users need, or say which extra installs it."""

from importlib import import_module
from types import ModuleType

from geoproj.errors import GeoprojError
from geoproj.messages import Message


def from_extra(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        library = module.split(".")[0]
        raise GeoprojError(
            Message(
                "{purpose} needs {library}, which is not installed. Install geoproj with its "
                'extra "{extra}": in a clone, pip install ".[{extra}]".',
                purpose=purpose,
                library=library,
                extra=extra,
            )
        ) from None
