"""The language of the command under way.

Files follow `--lang`, or else the study or the run. The terminal follows the same, and failing
those the locale. So a command writes the same files on every machine.
"""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from geoproj.messages import ENGLISH, languages
from geoproj.messages.stated import stated_language

FLAG = "--lang"
# In the order in which gettext reads them.
LOCALE_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")


@dataclass
class Language:
    asked: str | None = None
    stated: str | None = None

    def start(self, arguments: Sequence[str]) -> None:
        """Find the flag ahead of the parser, whose help and errors need it."""
        self.asked = self.stated = None
        for argument, following in zip(arguments, [*arguments[1:], None], strict=False):
            if argument == "--":
                break
            if argument == FLAG:
                self.asked = following
            elif argument.startswith(f"{FLAG}="):
                self.asked = argument.partition("=")[2]

    def follow(self, sources: Iterable[object]) -> None:
        self.stated = stated_language(sources)

    @property
    def of_files(self) -> str:
        return self._chosen or ENGLISH

    @property
    def of_terminal(self) -> str:
        return self._chosen or locale_language()

    @property
    def _chosen(self) -> str | None:
        return self.asked if self.asked in languages() else self.stated


def locale_language() -> str:
    """The first variable that is set decides. LANGUAGE may list several, as in `gl:es`."""
    setting = next(filter(None, map(os.environ.get, LOCALE_VARIABLES)), None) or _windows_locale()
    for name in setting.split(":"):
        with_country = re.split("[.@]", name)[0].replace("-", "_")
        for lang in (with_country, with_country.partition("_")[0].lower()):
            if lang in languages():
                return lang
    return ENGLISH


def _windows_locale() -> str:
    if sys.platform == "win32":
        import ctypes
        import locale

        return locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")
    return ""


language = Language()
