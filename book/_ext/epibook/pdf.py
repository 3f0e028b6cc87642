"""Print the built book: each page through Chromium, joined in reading order."""

import io
import re
from pathlib import Path
from urllib.parse import urldefrag

from playwright.sync_api import Browser, Page
from pypdf import PdfReader, PdfWriter
from pypdf.generic import ArrayObject, NameObject, NumberObject

from epibook import chromium

ROOT = Path(__file__).parents[3]
SITE = ROOT / "_build/html"
TARGET = ROOT / "_build/epidemics-with-memory.pdf"

# Paper cannot be unfolded: open the proofs and the solutions. Drawing code stays out.
_PREPARE = """async () => {
  await window.MathJax?.startup?.promise;
  for (const box of document.querySelectorAll(".dropdown")) box.classList.remove("toggle-hidden");
  document.querySelectorAll("img").forEach((image) => (image.loading = "eager"));
  await Promise.all([...document.images].map((image) => image.decode().catch(() => {})));
}"""
_FOOTER = (
    '<div style="font: 8px sans-serif; width: 100%; text-align: center">'
    '<span class="title"></span> · <span class="pageNumber"></span></div>'
)


def reading_order() -> list[Path]:
    """Return the built pages as the table of contents lists them."""
    names = re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())
    return [SITE / f"{name}.html" for name in names]


def _printed(page: Page, path: Path) -> PdfReader:
    page.goto(path.as_uri())
    page.evaluate(_PREPARE)
    data = page.pdf(
        format="A4",
        margin={"top": "18mm", "bottom": "20mm", "left": "18mm", "right": "18mm"},
        scale=0.85,
        print_background=True,
        display_header_footer=True,
        header_template="<span></span>",
        footer_template=_FOOTER,
    )
    return PdfReader(io.BytesIO(data))


def _link_within(book: PdfWriter, first_pages: dict[str, int]) -> None:
    """Point links between chapters at the PDF's own pages, not at files of this build."""
    for page in book.pages:
        for annotation in (reference.get_object() for reference in page.annotations or []):
            address = str(annotation.get("/A", {}).get("/URI", ""))
            if address.startswith("file:"):
                target = book.pages[first_pages.get(urldefrag(address).url, 0)]
                del annotation["/A"]
                annotation[NameObject("/Dest")] = ArrayObject(
                    [
                        target.indirect_reference,
                        NameObject("/XYZ"),
                        *[NumberObject(n) for n in (0, 842, 0)],
                    ]
                )


def print_book(browser: Browser, target: Path) -> None:
    """Print the built site to one file."""
    book, first_pages = PdfWriter(), {}
    with browser.new_page(color_scheme="light") as page:
        for path in reading_order():
            first_pages[path.as_uri()] = len(book.pages)
            chapter = _printed(page, path)
            book.append(chapter, outline_item=page.title().split(" — ")[0])
    _link_within(book, first_pages)
    book.add_metadata({"/Title": "Epidemics with memory"})
    book.write(target)


if __name__ == "__main__":
    with chromium.launch() as running:
        print_book(running, TARGET)
    print(f"Open {TARGET}")
