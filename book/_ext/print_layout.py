"""Give the opening page and the proofs the headings that LaTeX would leave out."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


def add_headings(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    if app.builder.format != "latex":
        return

    # Sphinx drops the opening page's title, and makes a chapter of each section in it.
    root = doctree.next_node(nodes.section)
    opening = [n for n in root[1:] if "toctree-wrapper" not in n.get("classes", [])]
    for node in opening:
        root.remove(node)
    root.insert(1, nodes.section("", nodes.title(text="Preface"), *opening))

    for box in doctree.findall(nodes.admonition):
        first = box.next_node(nodes.Text)
        if first is not None and first.startswith("Proof. "):
            first.parent.replace(first, nodes.Text(first.removeprefix("Proof. ")))
            box.insert(0, nodes.title(text="Proof"))


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-resolved", add_headings)
    return {"parallel_read_safe": True}
