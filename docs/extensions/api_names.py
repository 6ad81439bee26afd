"""A Sphinx extension that links the names of functions, classes and commands to their pages.

Inline code such as `stab2.bound` or `stab2 bound` becomes a link, so the pages need no markup that
GitHub would not show.
"""

import re

from command_page import label_of
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util.nodes import make_refnode

_PYTHON_NAME = re.compile(r"(stab2(?:\.\w+)+)(?:\(.*\))?", re.DOTALL)
_COMMAND = re.compile(r"(stab2 (?:porta )?[a-z]+)(?: .*)?", re.DOTALL)
_PUBLIC_MODULES = {"stab2", "stab2.families", "stab2.samplers", "stab2.strategies", "stab2.theory"}


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("doctree-read", _link_inline_code)
    app.connect("doctree-read", _hide_private_modules)
    app.connect("missing-reference", _link_unqualified_name)
    return {"parallel_read_safe": True}


def _link_inline_code(app: Sphinx, page: nodes.document) -> None:
    for code in list(page.findall(nodes.literal)):
        if isinstance(code.parent, nodes.title | nodes.reference | addnodes.pending_xref):
            continue
        link = _link_for(code.astext(), app.env.docname)
        if link is not None:
            link += code.deepcopy()
            code.replace_self(link)


def _link_for(code: str, page_name: str) -> addnodes.pending_xref | None:
    """Return an empty link to what some inline code names, or None if it names nothing."""
    if name := _PYTHON_NAME.fullmatch(code):
        target = {"refdomain": "py", "reftype": "obj", "reftarget": name[1]}
    elif command := _COMMAND.fullmatch(code):
        # A command that does not exist is a warning.
        label = label_of(command[1])
        target = {"refdomain": "", "reftype": "myst", "reftarget": label, "refwarn": True}
    else:
        return None
    return addnodes.pending_xref(refdoc=page_name, refexplicit=True, **target)


def _hide_private_modules(app: Sphinx, page: nodes.document) -> None:
    """Remove the module from the name of each class that users only receive, as it may change."""
    for signature in page.findall(addnodes.desc_signature):
        if signature.get("module") not in _PUBLIC_MODULES:
            for module_name in list(signature.findall(addnodes.desc_addname)):
                module_name.parent.remove(module_name)


def _link_unqualified_name(
    app: Sphinx, env: BuildEnvironment, link: addnodes.pending_xref, text: nodes.Element
) -> nodes.reference | None:
    """Resolve a docstring's `Name` if just one class or function of the API has that name."""
    if link["refdomain"] != "py":
        return None
    matches = [
        entry
        for name, entry in env.domains.python_domain.objects.items()
        if name.endswith(f".{link['reftarget']}")
        and entry.objtype in ("class", "exception", "function")
        and not entry.aliased
    ]
    if len(matches) != 1:
        return None
    return make_refnode(app.builder, link["refdoc"], matches[0].docname, matches[0].node_id, text)
