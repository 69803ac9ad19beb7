"""Units of length, flow and time, as they are written in tables."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple


class Unit(NamedTuple):
    """`scale` times a `base` to a `power`, such as 10^4 mm^4."""

    kind: str  # "length", "flow" or "time"; "" for a bare power of ten
    name: str  # of the base
    base: Fraction  # in SI units
    power: int = 1  # 0 if a code page has hidden it
    scale: Fraction = Fraction(1)

    @property
    def size(self) -> Fraction:
        return self.scale * self.base**self.power

    def plain(self, power: int = 1) -> "Unit":
        """The base to another power."""
        return self._replace(power=power, scale=Fraction(1))

    def __str__(self) -> str:
        scale = f"{float(self.scale):g} " * (self.scale != 1)
        return scale + self.name + f"^{self.power}" * (self.power > 1)


_FOOT, _GALLON = Fraction("0.3048"), Fraction("0.003785411784")
_BASES = {
    "length": {
        "mm|millimet(?:re|er)s?|мм": Fraction("0.001"),
        "cm|centimet(?:re|er)s?|см": Fraction("0.01"),
        "dm|decimet(?:re|er)s?": Fraction("0.1"),
        "m|met(?:re|er)s?|м": Fraction(1),
        "km|kilomet(?:re|er)s?": Fraction(1000),
        "um|μm|microns?": Fraction("1e-6"),
        'in|inch|inches|zoll|"': _FOOT / 12,
        "ft|foot|feet|'": _FOOT,
        "yd|yards?": 3 * _FOOT,
    },
    "time": {
        "s|secs?|seconds?": Fraction(1),
        "min|mins|minutes?": Fraction(60),
        "h|hrs?|hours?": Fraction(3600),
        "d|days?": Fraction(86400),
    },
    "flow": {
        "cms|cumecs?|m3s(?:-?1)?": Fraction(1),
        "cfs|cusecs?|ft3s(?:-?1)?": _FOOT**3,
        "kcfs": 1000 * _FOOT**3,
        "lps|ls(?:-1)?": Fraction("0.001"),
        "m3h": Fraction(1, 3600),
        "mld": Fraction(1000, 86400),
        "gpm": _GALLON / 60,
        "mgd": 10**6 * _GALLON / 86400,
    },
}
_VOLUMES = {
    "m[3\ufffd]|м3": Fraction(1),
    "ft[3\ufffd]|cf|cuft": _FOOT**3,
    "l|lit(?:re|er)s?": Fraction("0.001"),
    "ml|megalit(?:re|er)s?": Fraction(1000),
    "gal": _GALLON,
    "af|ac(?:re)?-?f(?:ee)?t": 43560 * _FOOT**3,
}
# A copied superscript is a plain digit, so 104 means 10^4.
_SCALE = re.compile(r"[x×*·/]?(?<!\d)(?:(?:10\^|1e)([+-]?\d\d?)|10(-?[1-9])|1(0+))(?!\d)[x×*·]?")


def read_unit(text: str) -> Unit | None:
    """The unit that all of a text spells, such as "cm²", "sq. in." or "x10^4 mm4"."""
    if len(text) > 40:
        return None
    text = re.sub("([⁻⁰¹²³⁴-⁹]+)", r"^\1", text).replace("**", "^").replace("−", "-")
    text = re.sub(r"[()\[\]{}$._]", " ", unicodedata.normalize("NFKC", text).lower())
    text = re.sub(r"\s*\^\s*", "^", text.replace("−", "-")).replace(" per ", "/")
    scale = Fraction(1)
    if found := _SCALE.search(text):
        scale = Fraction(10) ** int(found[1] or found[2] or len(found[3]))
        text = re.sub(r"(?<![a-z])[x×*·](?![a-z])", "", text.replace(found[0], " "))
    word = re.sub(r"[\s^]", "", text)
    if not word:
        return Unit("", "", Fraction(1), 1, scale) if found else None
    unit = _named(word)
    return unit and unit._replace(scale=scale)


def convert(value: float, factor: Fraction) -> float:
    """The product in decimal arithmetic, so that 7.64 cm² is exactly 764 mm²."""
    return value if factor == 1 else float(Fraction(repr(value)) * factor)


def _named(word: str) -> Unit | None:
    for kind, bases in _BASES.items():
        for spellings, base in bases.items():
            name = spellings.partition("|")[0]
            if re.fullmatch(spellings, word):
                return Unit(kind, name, base)
            if kind == "length" and re.fullmatch(f"(?:sq(?:uare)?|q)(?:{spellings})", word):
                return Unit(kind, name, base, 2)
            if kind == "length" and (
                found := re.fullmatch(rf"(?:{spellings})([2-6?\ufffd])", word)
            ):
                return Unit(kind, name, base, int(found[1]) if found[1].isdigit() else 0)
    volume, per, time = word.partition("/")
    if per and (period := _named(time)) and period.kind == "time":
        for spellings, size in _VOLUMES.items():
            if re.fullmatch(spellings, volume):
                return Unit("flow", word.replace("\ufffd", "3"), size / period.base)
    return None
