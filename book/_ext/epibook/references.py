"""A source's full reference, from the BibTeX file, at the end of its chapter."""

from functools import cache
from pathlib import Path

from docutils import nodes
from pybtex.database import BibliographyData, parse_file
from pybtex.style.formatting.plain import Style
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective


@cache
def _bibliography() -> BibliographyData:
    return parse_file(Path(__file__).parents[2] / "references.bib")


def full_reference(key: str) -> str:
    """Return the reference as plain text."""
    return Style().format_entry(key, _bibliography().entries[key]).text.render_as("text")


def short_reference(key: str) -> tuple[str, str]:
    """Return the authors, as a citation names them, and the year."""
    entry = _bibliography().entries[key]
    names = [" ".join(person.last_names).strip("{}") for person in entry.persons["author"]]
    return f"{names[0]} et al." if len(names) > 2 else " and ".join(names), entry.fields["year"]


class FullReference(SphinxDirective):
    """`{full-reference} key`."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [nodes.paragraph(text=full_reference(self.arguments[0]))]


def setup(app: Sphinx) -> None:
    app.add_directive("full-reference", FullReference)
