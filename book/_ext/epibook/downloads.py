"""Offer each executed page as a notebook, with and without its solutions."""

from pathlib import Path
from typing import Any

import jupytext
import nbformat
from docutils import nodes
from myst_nb.ext.eval import EvalRoleAny
from sphinx.application import Sphinx
from sphinx.util import logging

from epibook.ledger import records
from epibook.plain_notebook import Book, plain_notebook

logger = logging.getLogger(__name__)


class RecordedEval(EvalRoleAny):
    """The {eval} role, keeping each value for the notebook's prose."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        result, messages = super().run()
        env = self.document.settings.env
        value = "".join(
            f"${node.astext()}$" if isinstance(node, nodes.math) else node.astext()
            for node in result
        )
        env.metadata[env.docname].setdefault("values", []).append(value)
        return result, messages


def setup(app: Sphinx) -> None:
    app.add_role("eval", RecordedEval(), override=True)
    # The theme makes its buttons at priority 501, from what it finds in the context.
    app.connect("html-page-context", _offer_notebook, priority=400)
    app.connect("html-page-context", _offer_student_version, priority=600)
    app.connect("build-finished", _write_notebooks)


def _is_notebook(app: Sphinx, docname: str) -> bool:
    """A page that reads a file of the checkout sets `needs_checkout` in its front matter."""
    metadata = app.env.metadata.get(docname, {})
    return "kernelspec" in metadata and "needs_checkout" not in metadata


def _offer_notebook(app: Sphinx, page: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    if _is_notebook(app, page):
        context["ipynb_source"] = f"{page}.ipynb"


def _offer_student_version(
    app: Sphinx, page: str, _: str, context: dict[str, Any], doctree: Any
) -> None:
    if not _is_notebook(app, page) or "{solution" not in _source(app, page):
        return
    for group in context.get("header_buttons", []):
        if group.get("label") == "download-buttons":
            notebook = group["buttons"][0]
            student = {
                "url": notebook["url"].removesuffix(".ipynb") + "-student.ipynb",
                "text": ".ipynb, no solutions",
                "tooltip": "Download the notebook without solutions",
                "label": "download-student-button",
            }
            group["buttons"].insert(1, notebook | student)


def _source(app: Sphinx, docname: str) -> str:
    return Path(app.env.doc2path(docname)).read_text(encoding="utf-8")


def _write_notebooks(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.name != "html":
        return
    labels = app.env.domaindata["std"]["labels"]
    titles = {name: title.astext() for name, title in app.env.titles.items()}
    for docname in sorted(name for name in app.env.found_docs if _is_notebook(app, name)):
        book = Book(
            docname,
            titles | {name: target[2] for name, target in labels.items()},
            records(app.env),
            app.env.metadata[docname].get("values", []),
        )
        source = jupytext.reads(_source(app, docname), "md:myst")
        for suffix, solutions in (("", True), ("-student", False)):
            if solutions or "{solution" in _source(app, docname):
                try:
                    notebook = plain_notebook(source, book, solutions)
                except ValueError as problem:
                    logger.warning("%s", problem, location=docname)
                    break
                path = Path(app.outdir, "_sources", f"{docname}{suffix}.ipynb")
                path.parent.mkdir(parents=True, exist_ok=True)
                nbformat.write(notebook, path)
