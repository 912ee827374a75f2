"""A MkDocs hook that shows the notebooks as pages, with the outputs that they were saved with."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
FOOTER = "\n\n---\n\nTo run this study, open `notebooks/{name}` in Jupyter.\n"


def page_of(notebook: Path) -> tuple[str, dict[str, bytes]]:
    """Return a notebook's Markdown, and its pictures by their paths from the page."""
    markdown, resources = MarkdownExporter().from_filename(
        str(notebook), resources={"output_files_dir": f"{notebook.stem}-pictures"}
    )
    # Links are written for the checkout, where the manual lies beside the notebooks.
    markdown = markdown.replace(".ipynb)", ".md)").replace("](../docs/", "](../")
    return markdown + FOOTER.format(name=notebook.name), resources["outputs"]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each notebook, and its pictures."""
    for notebook in sorted(NOTEBOOKS.glob("*.ipynb")):
        markdown, pictures = page_of(notebook)
        files.append(File.generated(config, f"notebooks/{notebook.stem}.md", content=markdown))
        for path, picture in pictures.items():
            files.append(File.generated(config, f"notebooks/{path}", content=picture))
    return files
