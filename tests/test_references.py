"""Every work that the manual cites is in its list of references."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
# The last author named and the year, as in "Ledoit and Wolf (2008)" or "(Raffinot, 2018)".
CITATION = re.compile(r"([A-Z][\w-]+)(?:\s+et\s+al\.)?(?:\s+\(|,\s+)((?:19|20)\d\d)\)")


def test_every_citation_is_listed():
    entries = (DOCS / "references.md").read_text("utf-8").split("\n- ")[1:]
    works = [re.match(r"(.*?) \((\d{4})\)", entry, re.DOTALL).groups() for entry in entries]
    listed = {(name, year) for authors, year in works for name in re.findall(r"[\w-]+", authors)}
    cited = {
        work for page in DOCS.glob("*.md") for work in CITATION.findall(page.read_text("utf-8"))
    }
    assert ("Barkhagen", "2019") in cited
    assert cited - listed == set()
