"""One thing that looks wrong in a table of returns."""

from dataclasses import dataclass

from .._inputs.returns import Returns


@dataclass(frozen=True)
class Finding:
    """It covers rows `first` to `last` of one asset, or of the whole table if that is None."""

    asset: int | None
    first: int
    last: int
    kind: str
    detail: str
    remedy: str
    serious: bool = True

    def dates(self, data: Returns) -> str:
        first, last = data.row_name(self.first), data.row_name(self.last)
        return first if self.first == self.last else f"{first} to {last}"

    def sentence(self, data: Returns) -> str:
        subject = "the table" if self.asset is None else data.names.name(self.asset)
        return f"{self.kind} in {subject}, {self.dates(data)}: {self.detail}; {self.remedy}"
