"""Values for a problem's variables: numbers or names of sections, in order or by name."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from jaxswarm.errors import InputError, suggest
from jaxswarm.files.text import plain_text
from jaxswarm.problem.definition import Problem
from jaxswarm.report.digits import listing
from jaxswarm.results.text import shown_name
from jaxswarm.truss.model.sizing import Section
from jaxswarm.truss.structure import Structure

_UNIT = re.compile(r" \(([^()]*)\)$")
_BETWEEN = " \t,;{}"  # may stand round `name = value`
_ALIKE = str.maketrans("×,", "x.")  # in the name of a section
_IN_ORDER = "give the values alone, in the order of the variables"


class Variables:
    """Reads the values of one design. `where` names their source in messages."""

    def __init__(self, problem: Problem, where: str) -> None:
        self._problem, self._where = problem, where
        self._labels = [plain_text(label) for label in problem.internals.labels()]
        source = problem.internals.source
        self._groups = source.geometry.sized if isinstance(source, Structure) else []
        self._places = self._spellings()
        # By variable, its sections by name. Most groups share one catalogue.
        catalogues = {id(group.sections): group.sections for group in self._groups}
        indexed = {key: _by_name(sections) for key, sections in catalogues.items()}
        self._sections = [indexed[id(group.sections)] for group in self._groups]
        self._sections += [{}] * (problem.dim - len(self._groups))

    def match(self, names: Sequence[str] | None, values: Sequence[Any]) -> list[Any]:
        """The values in the problem's order. Without names, they are in that order already."""
        if names and len(names) == len(values):
            places = self._find([plain_text(str(name)) for name in names])
            values = [values[places.index(i)] for i in range(len(places))]
        elif names:
            raise InputError(
                f"{self._where} has {len(values)} values for {len(names)} names; give one for each"
            )
        if len(values) != self._problem.dim:
            raise InputError(
                f"the design has {len(values)} values, but {self._problem.name} has "
                f"{self._problem.dim} variables; give one for each"
            )
        return [self._value(i, v) if isinstance(v, str) else v for i, v in enumerate(values)]

    def parse(self, text: str) -> list[Any]:
        """Values as typed, or as `run` prints them. Beside semicolons, a comma may be decimal."""
        if ";" in text:
            text = re.sub(
                r"(?<![^\s;=\[(])[-+]?\d+,\d+(?:[eE][-+]?\d+)?(?![^\s;\])])", _dotted, text
            )
        text = re.sub(r"^\s*x\s*=\s*(?=\[)", "", text)  # as in Python
        if "=" in text and (pairs := self._pairs(text)):
            return self.match(*zip(*pairs, strict=True))
        if any(self._sections) and (words := self._split(text)):
            return self.match(None, words)
        if "=" in text:
            names = [n.strip() for n in re.findall(r"([^=\n,;]*)=[ \t]*[^\s,;]*", text)]
            return self.match(names, re.findall(r"= *([^\s,;)}]*)", text))
        text = text.replace(",", ".") if ";" in text else text
        return [self._number(word) for word in re.findall(r"[^\s,;\[\]()\"]+", text)]

    def _spellings(self) -> dict[str, int]:
        """The place of each name that means one variable: its label, or a short form of that."""
        bare = [_UNIT.sub("", label) for label in self._labels]
        tiers = [
            self._labels,
            bare,
            [group.name for group in self._groups],
            *([shown_name(name) for name in names] for names in (self._labels, bare)),
            *([prefix + label for label in self._labels] for prefix in ("'", "x: ")),  # in CSV
        ]
        places: dict[str, int] = {}
        for names in reversed(tiers):
            last = {name: i for i, name in enumerate(names)}
            shared = {name for i, name in enumerate(names) if last[name] != i}
            places |= {name: i for name, i in last.items() if name not in shared}
        return places

    def _find(self, names: list[str]) -> list[int]:
        """The variable of each name. Where either side has no names, the order decides."""
        problem, labels, order = self._problem, self._labels, list(range(len(names)))
        unknown = [name for name in names if name not in self._places]
        unnamed = problem.names is None or names == [f"x[{i}]" for i in order]
        if names == labels or (unknown and unnamed):
            return order
        for name in unknown:
            if (place := self._places.get(_UNIT.sub("", name))) is not None:
                raise InputError(
                    f"{self._where} has {name!r} where {problem.name} has {labels[place]!r}; "
                    "convert the value if the unit has changed, and correct the name"
                )
            raise InputError(
                f"{self._where} names {name!r}, which is no variable of {problem.name} "
                f"({listing(labels, most=8)}); correct the name, or {_IN_ORDER}"
            )
        places = [self._places[name] for name in names]
        if len(set(places)) < len(places):
            twice = next(place for place in places if places.count(place) > 1)
            raise InputError(f"{self._where} gives {labels[twice]} twice; keep one")
        if missing := [labels[i] for i in sorted({*range(len(labels))} - {*places})]:
            raise InputError(
                f"{self._where} has no value for {listing(missing, most=8)}; give one for each "
                "variable, as the file of run --out does"
            )
        return places

    def _pairs(self, text: str) -> list[tuple[str, str]]:
        """Each `name = value`, if any name is known.

        A value runs up to the next known name. Other names are listed too, to be refused.
        """
        known = "|".join(map(re.escape, sorted(self._places, key=len, reverse=True)))
        pattern = re.compile(rf"""(?<![^\s,;{{])["']?({known})["']?\s*=""")
        units = {found[1] for label in self._labels if (found := _UNIT.search(label))}
        for unit in set(re.findall(r"\(all in ([^()]*)\)", text)) - units:
            raise InputError(
                f"{self._where} is in {unit}, unlike {self._labels[0]}; convert the values and "
                "remove that note"
            )
        if not pattern.search(text):
            return []
        pairs = []
        for line in re.sub(r"\(all in [^()]*\)", "", text).splitlines():
            before, *parts = pattern.split(line)
            if "=" in before or (parts and re.search(r"[^\s,;{:]\s*$", before)):
                name = (before if "=" in before else before + parts[0]).partition("=")[0]
                pairs.append((name.strip(_BETWEEN), ""))
            for name, rest, following in zip_longest(parts[::2], parts[1::2], parts[2::2]):
                place, value = self._places[name], rest.strip(_BETWEEN)
                if _key(value) not in self._sections[place]:
                    value = re.sub(r"\s+#.*", "", value).strip(_BETWEEN)
                    if other := re.search(r"(?:[,;]|\s\s|(?<=\d)\s)([^=,;]*)=", value):
                        pairs.append((other[1].strip(), ""))
                    elif following and (start := re.search(r"\d(?:[,;]|\s\s)\s*(\D+ )$", rest)):
                        pairs += [(start[1] + following, "")] * bool(start[1].strip(_BETWEEN))
                    if unit := _UNIT.search(self._labels[place]):
                        value = value.removesuffix(f" {unit[1]}")
                pairs.append((name, value))
        return pairs

    def _split(self, text: str) -> Sequence[str] | None:
        """A word for each variable, although a section's name may hold spaces and commas.

        None if the text is not about sections at all.
        """
        atoms = list(re.finditer(r"[^\s;]+" if ";" in text else r"[^\s,]+", text := _listed(text)))
        longest = max(len(key) for named in self._sections for key in named)
        readings: dict[int, list[tuple[str, ...]]] = {0: [()]}  # by the atoms that they use up
        for place, named in enumerate(self._sections):
            further: dict[int, list[tuple[str, ...]]] = {}
            for start, so_far in readings.items():
                for end in range(start, min(start + longest, len(atoms))):
                    word = text[atoms[start].start() : atoms[end].end()]
                    if _key(word) in named or _float(word) is not None:
                        further.setdefault(end + 1, []).extend((*r, word) for r in so_far[:2])
            if not further:
                if "=" in text or all(_float(atom[0]) is not None for atom in atoms):
                    return None
                if max(readings) == len(atoms):
                    return readings[len(atoms)][0]
                raise self._unknown(
                    place, re.split("[,;\n]", text[atoms[max(readings)].start() :])[0]
                )
            readings = further
        if len(atoms) not in readings:
            if all(_float(atom[0]) is not None for atom in atoms):
                return None
            raise InputError(
                f"{self._where} goes on with {text[atoms[max(readings)].start() :][:40]!r} after "
                f"a value for each of the {self._problem.dim} variables; correct or remove that"
            )
        first, *others = readings[len(atoms)]
        if others:
            raise InputError(
                f"{self._where} can be read as {list(first)} or as {list(others[0])}; "
                "write each as group=section"
            )
        return first

    def _value(self, place: int, word: str) -> float:
        """A number, or the area of the section with this name. Quotes mark a name."""
        found, number = self._sections[place].get(_key(word), []), _float(word)
        found = [section for section in found if section.name == word.strip("\"'")] or found
        if not found:
            if self._sections[place] and number is None:
                raise self._unknown(place, word)
            return self._number(word.strip('"'))
        if len(found) > 1:
            areas = " or ".join(repr(section.area) for section in found)
            raise InputError(
                f"{self._where}: {len(found)} sections are named {word}; rename one, or give the "
                f"area, {areas}"
            )
        low, high = self._problem.bounds[place]
        if number is not None and number != found[0].area and low <= number <= high:
            raise InputError(
                f"{self._where}: {word} may be a section or an area of {self._labels[place]}; "
                f'write "{word}" in quotes for the section, or {number:e} for the area'
            )
        return found[0].area

    def _number(self, word: str) -> float:
        if (number := _float(word)) is None:
            raise InputError(
                f"{self._where} holds {word!r}, which is not a number; write 0.79,0.41"
            )
        return number

    def _unknown(self, place: int, word: str) -> InputError:
        names = [section.name for found in self._sections[place].values() for section in found]
        return InputError(
            f"{self._where} holds {word!r}, which is not a number"
            + f" or a section of {self._labels[place]}; {suggest(word, names)}" * bool(names)
            + f"; give one for {self._labels[place]}" * (not names)
        )


def _by_name(sections: Sequence[Section]) -> dict[str, list[Section]]:
    found: dict[str, list[Section]] = {}
    for section in sections:
        if section.name:
            found.setdefault(_key(section.name), []).append(section)
    return found


def _key(name: str) -> str:
    """Names of sections are compared without case, spaces, and the quotes round them."""
    return "".join(plain_text(name).strip("\"'").casefold().translate(_ALIKE).split())


def _dotted(number: re.Match[str]) -> str:
    return number[0].replace(",", ".")


def _listed(text: str) -> str:
    """Without the brackets of a list."""
    text = text.strip()
    return text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text


def _float(word: str) -> float | None:
    try:
        return float(word)
    except ValueError:
        return None
