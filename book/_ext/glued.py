"""Computed numbers in prose: {eval}`glue.name` works in the book as in JupyterLab.

JupyterLab asks the kernel for ``glue.name``. Here the same role reads the output that
``relmodels.notebook.glue`` left in the notebook.
"""

from docutils import nodes
from myst_nb.ext.glue.roles import PasteTextRole
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


class GluedValue(PasteTextRole):
    """MyST-NB's ``glue:text`` role, taking ``glue.name`` for ``name``."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        self.text = self.text.removeprefix("glue.")
        return super().run()


def setup(app: Sphinx) -> ExtensionMetadata:
    app.setup_extension("myst_nb")
    app.add_role("eval", GluedValue(), override=True)
    return {"parallel_read_safe": True}
