"""The API reference: a page for each public name, grouped as api.md groups them.

The pages are written to docs/reference, which is not under version control. A name belongs to the
section of api.md that first mentions it, and on every page a public name in code links to its own.
"""

import inspect
import re
from functools import cache
from pathlib import Path
from typing import Any

from docutils import nodes
from navigation import hidden_toctree, sections
from sphinx import addnodes
from sphinx.application import Sphinx

import tailfolio as tf

LIST_PAGE, FOLDER = "api", "reference"
# What these classes hand down is documented by the libraries that they come from.
FOREIGN_BASES = "BaseEstimator, BaseOptimization, BaseException, _MetadataRequester, object, tuple"
NOT_LINKED_IN = (nodes.reference, nodes.title, addnodes.pending_xref, addnodes.desc_signature)


@cache
def public_objects() -> dict[str, Any]:
    """Every public class and function, by its name after ``tailfolio.``."""
    found = {name: getattr(tf, name) for name in tf.__all__ if name != "datasets"}
    for module in ("datasets", "plots", "report", "skfolio"):
        holder = getattr(tf, module)
        found |= {f"{module}.{name}": getattr(holder, name) for name in holder.__all__}
    return found


def _groups(markdown: str) -> dict[str, list[str]]:
    left, groups = set(public_objects()), {}
    for heading, text in sections(markdown).items():
        mentioned = dict.fromkeys(re.findall(r"`([\w.]+)[^`]*`", text))
        if names := [name for name in mentioned if name in left]:
            groups[heading] = names
            left -= set(names)
    return groups


def _group_page(heading: str) -> str:
    return "group-" + re.sub(r"\W+", "-", heading.lower())


def _object_page(name: str) -> str:
    # Without the kind, Backtest and backtest would be one file on macOS.
    return f"{'class' if inspect.isclass(public_objects()[name]) else 'function'}-{name}"


def _titled(title: str, *lines: str) -> str:
    return "\n".join([title, "=" * len(title), "", *lines, ""])


def _object_text(name: str) -> str:
    module, _, short = f"tailfolio.{name}".rpartition(".")
    if inspect.isclass(public_objects()[name]):
        body = [f".. autoclass:: {short}", "   :members:"]
        body.append(f"   :inherited-members: {FOREIGN_BASES}")
    else:
        body = [f".. autofunction:: {short}"]
    return _titled(name, f".. currentmodule:: {module}", ".. highlight:: pycon", "", *body)


def _group_text(heading: str, names: list[str]) -> str:
    lines = [".. list-table::", ""]
    for name in names:
        summary = (inspect.getdoc(public_objects()[name]) or "").partition("\n\n")[0]
        lines += [f"   * - :py:obj:`{name} <tailfolio.{name}>`"]
        lines += [f"     - {' '.join(summary.split())}"]
    lines += ["", ".. toctree::", "   :hidden:", ""]
    return _titled(heading, *lines, *(f"   {_object_page(name)}" for name in names))


def _write_pages(app: Sphinx) -> None:
    pages = {}
    for heading, names in _groups(Path(app.srcdir, f"{LIST_PAGE}.md").read_text("utf-8")).items():
        pages[_group_page(heading)] = _group_text(heading, names)
        pages |= {_object_page(name): _object_text(name) for name in names}
    folder = Path(app.srcdir, FOLDER)
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for page, text in pages.items():
        (folder / f"{page}.rst").write_text(text, "utf-8")


def _attach_groups(app: Sphinx, page: str, source: list[str]) -> None:
    if page == LIST_PAGE:
        source[0] += hidden_toctree(f"{FOLDER}/{_group_page(h)}" for h in _groups(source[0]))


def _is_routing(app: Sphinx, what: str, name: str, *_: object) -> bool | None:
    """scikit-learn adds methods such as ``set_fit_request`` to each estimator's own class."""
    return True if re.fullmatch(r"set_\w+_request", name) else None


def _link_names(app: Sphinx, tree: nodes.document) -> None:
    for code in list(tree.findall(nodes.literal)):
        found = re.fullmatch(r"(?:tf\.)?([\w.]+)(\(.*\))?", code.astext(), re.DOTALL)
        if not found or found[1] not in public_objects() or isinstance(code.parent, NOT_LINKED_IN):
            continue
        # A bare word such as "trades" may be a command or an argument.
        ambiguous = found[0].isalpha() and found[0].islower()
        if not ambiguous and app.env.docname != f"{FOLDER}/{_object_page(found[1])}":
            target = f"tailfolio.{found[1]}"
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.parent.replace(code, link)
            link += code


def _resolve_types_exactly(app: Sphinx, tree: nodes.document) -> None:
    """Sphinx would link any word of a type, such as "labels", to some attribute of that name."""
    for link in tree.findall(addnodes.pending_xref):
        if link.get("refspecific") and link.get("refdomain") == "py":
            del link["refspecific"]
            link["py:module"], link["py:class"] = "tailfolio", None


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_pages)
    app.connect("source-read", _attach_groups)
    app.connect("autodoc-skip-member", _is_routing)
    app.connect("doctree-read", _link_names)
    app.connect("doctree-read", _resolve_types_exactly)
    return {"parallel_read_safe": True}
