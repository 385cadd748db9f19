"""The architecture page describes the tree as it stands."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text("utf-8")


def quotations():
    """The code in the page's `cpp` and `py` blocks, under the comment that names its file."""
    for block in re.findall(r"^```(?:cpp|py)\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE):
        unnamed, *parts = re.split(r"^(?://|#) (\S+)\n", block, flags=re.MULTILINE)
        assert not unnamed, "a quotation must start with the name of its file"
        for path, code in zip(parts[::2], parts[1::2], strict=True):
            yield pytest.param(path, code, id=path)


def lines(code):
    return [line.strip() for line in code.splitlines() if line.strip()]


@pytest.mark.parametrize(("path", "code"), list(quotations()))
def test_quoted_lines_are_in_their_file_in_order(path, code):
    unread = iter(lines((ROOT / path).read_text("utf-8")))
    assert [line for line in lines(code) if line not in unread] == []


@pytest.mark.parametrize("folder", ["python/tailfolio/", "cpp/"])
def test_the_tables_list_every_part_of_the_tree(folder):
    table = re.search(rf"^\| `{folder}`.*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)[1]
    listed = re.findall(r"`(\S+)`", " ".join(row.split("|")[1] for row in table.splitlines()))
    sources = [*(ROOT / folder).rglob("*.py"), *(ROOT / folder).rglob("*.cpp")]
    parts = {path.relative_to(ROOT / folder).parts[0] for path in sources}
    assert set(listed) == parts - {"__init__.py", "__main__.py"}
