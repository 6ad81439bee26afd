"""A Sphinx extension that sets the subscripts, powers and dashes of docstrings and help texts.

Those texts are written for a terminal, as in X_ij, (T_{n+1}) and 2^k.
"""

import re

from docutils import nodes
from sphinx.application import Sphinx

# A subscript follows a single letter or Σ, so a name such as time_limit has none. It is in braces,
# or short. A power follows any letter, digit or closing bracket.
_SCRIPT = re.compile(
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
            text.parent.replace(text, _with_scripts(with_dashes))


def _with_scripts(text: str) -> list[nodes.Node]:
    pieces: list[nodes.Node] = []
    position = 0
    for script in _SCRIPT.finditer(text):
        kind = nodes.subscript if script[0].startswith("_") else nodes.superscript
        pieces.append(nodes.Text(text[position : script.start()]))
        pieces.append(kind(text=script["long"] or script["short"]))
        position = script.end()
    pieces.append(nodes.Text(text[position:]))
    return pieces
