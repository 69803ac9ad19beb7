"""What a column's heading says: a name, and perhaps a unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

from jaxswarm.files.units import Unit, read_unit

_SCRIPTS = re.compile("[\u0400-\uffff]")  # those after Latin and Greek
# What is often said of a column in brackets, and is no unit
_QUALIFIER = re.compile(
    r"global|local|gross|net|nominal|total|design|(?:min|max)(?:imum)?|minor|major|least|weak|strong"
    r"|obs(?:erved)?|measured|gauged|(?:up|down)stream|horizontal|vertical|east|north|up|height"
    r"|cent(?:re|er)|deg(?:rees)?|[a-z]|[air]?([gxyzuv])\1?(?:axis)?|i?min|\d*",
    re.IGNORECASE,
)


def squeeze(text: str) -> str:
    """Its letters and digits."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text))


@dataclass(frozen=True, eq=False)
class Column:
    place: int  # from 0
    heading: str
    below: str = ""  # what rows of units say of it
    cells: Sequence[str] = field(default=(), repr=False)
    told: str = ""  # a unit that the user gave, in place of the table's

    def __str__(self) -> str:
        return f"{self.heading} ({self.below})" if self.below else self.heading

    @cached_property
    def stem(self) -> str:
        """The heading's letters and digits, up to any bracket."""
        return squeeze(self._head)

    @cached_property
    def is_index(self) -> bool:
        """Whether it has no heading of its own, like the index that pandas writes."""
        return bool(re.fullmatch(r"(?:unnamed\d+|index|idx|level0|row)?", self.stem.lower()))

    @cached_property
    def remarks(self) -> list[str]:
        """What stands in brackets or below."""
        if self.told:
            return [self.told]
        parts = [*re.split(r"[()\[\],;]", self.heading[len(self._head) :]), self.below]
        return [part.strip() for part in parts if part.strip()]

    def names(self, kind: str) -> list[str]:
        """The stem, and what is left of it without a suffix that is a unit of this kind."""
        names = [self.stem, *(name for name, _ in self._suffixes(kind))]
        # A symbol may stand among words of another script.
        return names + [
            bare for name in names if (bare := _SCRIPTS.sub("", name)) not in ("", name)
        ]

    def unit(self, kind: str) -> Unit | None:
        stated = [_unit_within(remark) for remark in self.remarks]
        suffix = [] if self.told else [unit for _, unit in self._suffixes(kind)[:1]]
        units = [unit for unit in [*stated, *suffix] if unit and unit.kind in (kind, "")]
        return reduce(_joined, units) if units else None

    def strange_unit(self, kind: str) -> str:
        """A remark that looks like a unit, but is none of this kind that is known."""
        for remark in self.remarks:
            unit = _unit_within(remark)
            if (
                unit.kind not in (kind, "")
                if unit
                else re.search(r"[^\W\d][/^]|[a-z]\d|10", remark)
            ):
                return remark
        return ""

    def unknown_word(self, kind: str) -> str:
        """In a heading that has no unit of this kind, a remark that might be one."""
        if (unit := self.unit(kind)) and unit.kind:
            return ""
        words = (r for r in self.remarks if len(r.split()) == 1 or re.match("(?i)in |sq", r))
        unknown = (w for w in words if not (read_unit(w) or _QUALIFIER.fullmatch(squeeze(w))))
        return self.strange_unit(kind) or next(unknown, "")

    @cached_property
    def _head(self) -> str:
        return re.split(r"[(\[]", self.heading)[0].strip()

    def _suffixes(self, kind: str) -> list[tuple[str, Unit]]:
        """The longest first."""
        return [(name, unit) for name, unit in self._splits if kind and unit.kind in (kind, "")]

    @cached_property
    def _splits(self) -> list[tuple[str, Unit]]:
        head, splits = self._head[:100], []
        for gap in re.finditer(r"[\s_,/:-]+", head):
            tail = head[gap.end() :]
            unit = read_unit(tail) or read_unit(re.sub(r"(?i)^in[\s_]", "", tail))
            if unit and (unit.kind or not tail.isdecimal() or "/" in gap[0]):
                splits.append((squeeze(head[: gap.start()]), unit))
        return splits


def _unit_within(remark: str) -> Unit | None:
    """The unit that it is, or that it starts or ends with, as in "m above datum" or "in mm"."""
    words = remark.split()
    if (unit := read_unit(remark)) or len(words) < 2:
        return unit
    for word, others in ((words[-1], words[:-1]), (words[0], words[1:])):
        if word.lower() != "in" and "".join(others).isalpha() and (unit := read_unit(word)):
            return unit
    return None


def _joined(first: Unit, second: Unit) -> Unit:
    """A named unit and a power of ten, in either order."""
    if first.kind and second.kind:
        return first
    return (first if first.kind else second)._replace(scale=first.scale * second.scale)


class Role(NamedTuple):
    """What a column is wanted for. The patterns are for headings squeezed and in lower case."""

    tiers: Sequence[str]  # of headings, the plainest first; the last holds mere symbols
    kind: str = ""  # of its unit; none for labels
    required: bool = True
    power: int = 1  # of its unit; 0 for any
    rivals: str = ""  # other headings that cast doubt on a symbol
    symbol: str = ""  # of symbols that differ by case only, the right one

    def rank(self, column: Column) -> int | None:
        """The first tier that has the column's heading."""
        names = [name.lower() for name in column.names(self.kind)]
        for rank, tier in enumerate(self.tiers):
            if tier and any(re.fullmatch(tier, name) for name in names):
                unit = column.unit(self.kind)
                other = unit and unit.kind and self.power and unit.power not in (0, self.power)
                return None if other and rank == len(self.tiers) - 1 else rank
        return None

    def candidates(self, columns: Sequence[Column]) -> list[Column]:
        """The columns that have an equal claim to it."""
        ranks = {column: rank for column in columns if (rank := self.rank(column)) is not None}
        best = min(ranks.values(), default=None)
        found = [column for column, rank in ranks.items() if rank == best]
        if best != len(self.tiers) - 1:
            return found
        found = [column for column in found if self.symbol in column.names(self.kind)] or found
        doubted = [c for c in columns if self.rivals and re.search(self.rivals, c.stem.lower())]
        return found + [column for column in doubted if column not in found]


def headed(columns: Sequence[Column], wanted: str) -> list[Column]:
    """The columns that a user means by a heading, to which a unit in brackets may be added."""
    asked = Column(0, wanted.strip())
    for same in (str.strip, str.casefold):
        if found := [c for c in columns if same(asked.heading) in (same(str(c)), same(c.heading))]:
            return found
        stems = {
            c: [n for kind in ("length", "flow", "time") for n in c.names(kind)] for c in columns
        }
        if found := [c for c in columns if same(asked.stem) in map(same, stems[c])]:
            return [replace(column, told=" ".join(asked.remarks)) for column in found]
    return []


def listed(columns: Iterable[Column]) -> str:
    names = [repr(str(c)) if c.heading else f"column {c.place + 1} (no heading)" for c in columns]
    return ", ".join(names if len(names) <= 90 else [*names[:90], "..."])
