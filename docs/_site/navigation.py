"""The site's navigation, made from the front page so that it can stay plain Markdown.

Each section of index.md whose table rows start with links becomes a part of the sidebar.
"""

import re
from collections.abc import Iterable
from typing import Any

from sphinx.application import Sphinx


def sections(markdown: str) -> dict[str, str]:
    """The text under each second-level heading."""
    _, *parts = re.split(r"^## (.+)\n", markdown, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def hidden_toctree(entries: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for heading, text in sections(source[0]).items():
        if rows := re.findall(r"^\| \[(.+?)\]\(([\w-]+)\.md\)", text, re.MULTILINE):
            source[0] += hidden_toctree((f"{title} <{name}>" for title, name in rows), heading)


def _fold_sidebar(app: Sphinx, page: str, template: str, context: dict[str, Any], _: Any) -> None:
    """List only the open branch. Writing the whole API into each page would double the build."""
    if toctree := context.get("toctree"):
        context["toctree"] = lambda **options: toctree(**options | {"collapse": True})


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _add_navigation)
    app.connect("html-page-context", _fold_sidebar, priority=400)  # before the theme reads it
    return {"parallel_read_safe": True}
