"""A MkDocs hook that lists the options and returned classes which no `__all__` names."""

from surface import exported, parameters_of, public_callables, public_classes, unpacked

MARK = "<!-- options and returned classes -->"


def unexported_classes() -> list[str]:
    """Return the paths of the classes that users meet only in a public signature."""
    classes = set(public_classes().values())
    for function in public_callables().values():
        classes |= {unpacked(parameter.annotation) for parameter in parameters_of(function)}
    named = list(exported().values())
    unnamed = [cls for cls in classes if cls is not None and cls not in named]
    unnamed.sort(key=lambda cls: (cls.__name__, cls.__module__))
    return [f"{cls.__module__}.{cls.__name__}" for cls in unnamed]


def on_page_markdown(markdown: str, **_: object) -> str:
    """Put an instruction for mkdocstrings in the mark's place, one for each class."""
    if MARK not in markdown:
        return markdown
    options = "    options:\n      show_root_heading: true\n      show_root_full_path: false\n"
    blocks = [f"::: {path}\n{options}" for path in unexported_classes()]
    return markdown.replace(MARK, "\n".join(blocks))
