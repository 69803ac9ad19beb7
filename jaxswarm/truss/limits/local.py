"""The design codes' rules for the local buckling of a section in uniform compression."""

import math
from collections.abc import Callable
from typing import NamedTuple

from jaxswarm.truss.limits.walls import Wall, walls_of
from jaxswarm.truss.model.sizing import Rule, Section

# The share of its area that a section keeps if it is barred from compression. With none at all,
# rounding in the force of an unloaded member would fail it.
BARRED = 1e-3


class Plate(NamedTuple):
    """Walls whose effective width depends on the member's critical stress, by AISC 360 E7.1."""

    ratio: float = 0  # width over thickness, as a multiple of its limit in Table B4.1a
    share: float = 0  # of the section's area
    c1: float = 0.20  # of Table E7.1; these two are for the walls of a box
    c2: float = 1.38


class Local(NamedTuple):
    """What local buckling leaves of a section."""

    words: str = ""  # its class; "" if it was not classified
    effective: float = 1  # the share of its area that carries compression, apart from `plates`
    plates: tuple[Plate, Plate] = (Plate(), Plate())


def classify(section: Section, rule: Rule, stiffness: float) -> Local:
    """By the code's rule, in a material whose modulus is `stiffness` times its yield stress."""
    walls = walls_of(section) if rule in _CODES else ()
    return _CODES[rule](section, walls, stiffness) if walls else Local()


def _barred(why: str) -> Local:
    return Local(f"{why}, barred from compression", BARRED)


def _aisc_1989(section: Section, walls: tuple[Wall, ...], stiffness: float) -> Local:
    """Table B5.1, whose limits are for a modulus of 29,000 ksi. Appendix B5 is not applied."""
    ksi = 29_000 / stiffness
    root = math.sqrt(ksi)
    limits = {"round": [3300 / ksi], "box": [238 / root] * 2, "i": [253 / root, 95 / root]}
    pairs = zip(walls, limits[str(section.shape)], strict=True)
    slender = any(wall.ratio > limit for wall, limit in pairs)
    return _barred("slender walls") if slender else Local("nonslender walls")


def _aisc_360(section: Section, walls: tuple[Wall, ...], stiffness: float) -> Local:
    """Table B4.1a and section E7 of AISC 360-16."""
    if section.shape == "round":
        relative = walls[0].ratio / stiffness
        if relative >= 0.45:
            return _barred("D/t above 0.45 E/Fy")
        if relative > 0.11:
            return Local("slender wall by E7.2", min(0.038 / relative + 2 / 3, 1))
        return Local("nonslender wall")
    kinds = [(1.40, 0.20, 1.38)] * 2  # the limit over sqrt(E / Fy), c1 and c2
    if section.shape == "i":
        kc = min(max(4 / math.sqrt(walls[0].ratio), 0.35), 0.76)
        flange = 0.64 * math.sqrt(kc) if section.root_radius == 0 else 0.56  # built up, or rolled
        kinds = [(1.49, 0.18, 1.31), (flange, 0.22, 1.49)]
    web, flanges = (
        Plate(wall.ratio / (limit * math.sqrt(stiffness)), wall.share or 0, c1, c2)
        for wall, (limit, c1, c2) in zip(walls, kinds, strict=True)
    )
    slender = [plate for plate in (web, flanges) if plate.ratio > 1]
    if not all(plate.share for plate in slender):
        return _barred("slender walls of unknown thickness")
    return Local("slender walls by E7.1" if slender else "nonslender walls", 1, (web, flanges))


class _Part(NamedTuple):
    """A kind of flat wall in EN 1993."""

    limits: tuple[float, float, float]  # c / t over epsilon of classes 1 to 3: part 1-1, Table 5.2
    factor: float  # the buckling factor: part 1-5, Tables 4.1 and 4.2
    whole: float  # the plate slenderness up to which all of it is effective: part 1-5, 4.4(2)
    offset: float  # beyond that, rho = (slenderness - offset) / slenderness^2

    def lost(self, ratio: float) -> float:
        """1 - rho, given c / t over epsilon."""
        slenderness = ratio / (28.4 * math.sqrt(self.factor))
        if slenderness <= self.whole:
            return 0
        return max(1 - (slenderness - self.offset) / slenderness**2, 0)


_INTERNAL = _Part((33, 38, 42), 4, 0.673, 0.22)
_OUTSTAND = _Part((9, 10, 14), 0.43, 0.748, 0.188)


def _en_1993(section: Section, walls: tuple[Wall, ...], stiffness: float) -> Local:
    """Table 5.2 of EN 1993-1-1, and for class 4 the effective widths of EN 1993-1-5."""
    epsilon = math.sqrt(235 / 210_000 * stiffness)  # sqrt(235 MPa / fy) at the code's modulus
    if section.shape == "round":
        grade = 1 + sum(walls[0].ratio > limit * epsilon**2 for limit in (50, 70, 90))
        return Local(f"class {grade}") if grade < 4 else _barred("class 4 tube")
    web, flange = walls
    parts = [(web, _INTERNAL), (flange, _INTERNAL)]
    if section.shape == "i":
        parts[1] = _outstand(section, flange), _OUTSTAND
    grade = 1 + max(sum(w.ratio > limit * epsilon for limit in part.limits) for w, part in parts)
    if grade < 4:
        return Local(f"class {grade}")
    losses = [(part.lost(wall.ratio / epsilon), wall.share) for wall, part in parts]
    if any(lost and share is None for lost, share in losses):
        return _barred("class 4 of unknown thickness")
    return Local("class 4", max(1 - sum(lost * (share or 0) for lost, share in losses), BARRED))


def _outstand(section: Section, flange: Wall) -> Wall:
    """The Eurocode measures a flange from the toe of the fillet, and AISC from the web's middle."""
    if not (section.flange_thickness and flange.share):
        return flange
    root = (section.thickness or 0) / 2 + (section.root_radius or 0)
    ratio = flange.ratio - root / section.flange_thickness
    return Wall(ratio, flange.share * ratio / flange.ratio)


_CODES: dict[Rule, Callable[[Section, tuple[Wall, ...], float], Local]] = {
    "aisc-asd-1989": _aisc_1989,
    "aisc-360-lrfd": _aisc_360,
    "aisc-360-asd": _aisc_360,
    "en-1993": _en_1993,
}
