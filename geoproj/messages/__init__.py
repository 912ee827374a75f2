"""What geoproj says to people, in English, and its translation through gettext catalogues."""

from geoproj.messages.catalogue import ENGLISH, languages
from geoproj.messages.message import Message, in_language, joined, to_record, translated

__all__ = ["ENGLISH", "Message", "in_language", "joined", "languages", "to_record", "translated"]
