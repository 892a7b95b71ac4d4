"""Links each public name that a page or a docstring writes as code to its reference."""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from _site.reference import homes

NAME = re.compile(r"(?P<prefix>(?:be|brianeeg(?:\.[a-z]+)?)\.)?(?P<name>\w+)(?P<rest>[.(].*)?")
NEVER_WITHIN = (nodes.reference, nodes.title, addnodes.pending_xref, addnodes.desc_signature)


def target_of(code: str, docname: str) -> str | None:
    """Return the full name that a piece of code refers to, if it is a public one."""
    match = NAME.fullmatch(code)
    if not match or match["name"] not in homes():
        return None
    # A plain word, such as "complexity", more often means a score or a parameter.
    is_a_word = code.isalpha() and code.islower()
    return None if is_a_word and docname != "docs/api" else homes()[match["name"]]


def is_within_a_link(node: nodes.Node) -> bool:
    """Whether a link here would lie in another link, a heading or a signature."""
    return node is not None and (isinstance(node, NEVER_WITHIN) or is_within_a_link(node.parent))


def link_names(app: Sphinx, doctree: nodes.document) -> None:
    """Wrap the public names of one page in cross-references."""
    docname = app.env.docname
    for literal in list(doctree.findall(nodes.literal)):
        target = target_of(literal.astext(), docname)
        if target and not docname.endswith(target) and not is_within_a_link(literal):
            link = addnodes.pending_xref(
                refdomain="py", reftype="obj", reftarget=target, refdoc=docname, refwarn=True
            )
            literal.replace_self(link)
            link += literal


def setup(app: Sphinx) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
