"""A Sphinx extension that sets the subscripts, powers and dashes of docstrings and help texts.

Those texts are written for a terminal, as in X_ij, (T_{n+1}) and 2^k.
"""

import re

from docutils import nodes
from sphinx.application import Sphinx

# A subscript follows a single letter or Σ, so a name such as time_limit has none. It is in braces,
# or short. A power follows any letter, digit or closing bracket.
_INDEX = re.compile(
    r"(?:(?<=\b[^\W\d_])_|(?<=[\w)}])\^)"
    r"(?:\{(?P<long>[^{}]*)\}|(?P<short>[A-Za-z0-9]{1,2})(?![A-Za-z0-9]))"
)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("doctree-read", _typeset)
    return {"parallel_read_safe": True}


def _typeset(app: Sphinx, page: nodes.document) -> None:
    if not app.env.docname.startswith(("reference/api/", "reference/commands")):
        return
    for text in list(page.findall(nodes.Text)):
        # Code, and the name of a parameter or an attribute, have a node of another kind.
        if isinstance(text.parent, nodes.paragraph):
            # Sphinx puts two hyphens between a parameter and its description.
            with_dashes = text.astext().replace(" -- ", " – ")
            text.parent.replace(text, _with_indices(with_dashes))


def _with_indices(text: str) -> list[nodes.Node]:
    """Return a text in pieces, with each lower or upper index in a node of its own."""
    pieces: list[nodes.Node] = []
    position = 0
    for index in _INDEX.finditer(text):
        kind = nodes.subscript if index[0].startswith("_") else nodes.superscript
        pieces.append(nodes.Text(text[position : index.start()]))
        pieces.append(kind(text=index["long"] or index["short"]))
        position = index.end()
    pieces.append(nodes.Text(text[position:]))
    return pieces
