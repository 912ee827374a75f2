"""What Python's reader of TOML says of a mistake, in words that can be translated."""

import re

from geoproj.messages import Message

_USUAL_FAULTS = (
    Message("Invalid value"),
    Message("Invalid statement"),
    Message("Invalid initial character for a key part"),
    Message("Cannot overwrite a value"),
    Message("Unclosed array"),
    Message("Unclosed inline table"),
    Message("Unterminated string"),
    Message("Expected '=' after a key in a key/value pair"),
    Message("Expected ']' at the end of a table declaration"),
    Message("Expected ']]' at the end of an array declaration"),
    Message("Expected newline or end of document after a statement"),
)
_SAID = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)")


def toml_fault(error: Exception) -> str:
    """The reader's own English. A rare fault is not translated, but its place is.

    >>> from geoproj.messages import translated
    >>> translated(toml_fault(ValueError("Invalid value (at line 2, column 6)")), "es")
    'valor no válido (en la línea 2, columna 6)'
    """
    if not (said := _SAID.fullmatch(str(error))):
        return str(error)
    words, line, column = said.groups()
    fault = next((usual for usual in _USUAL_FAULTS if usual == words), words)
    if character := re.fullmatch("Illegal character (.*)", words):
        fault = Message("Illegal character {character}", character=character[1])
    if table := re.fullmatch("Cannot declare (.*) twice", words):
        fault = Message("Cannot declare {table} twice", table=table[1])
    if line is None:
        return Message("{fault} (at end of document)", fault=fault)
    return Message(
        "{fault} (at line {line}, column {column})", fault=fault, line=line, column=column
    )
