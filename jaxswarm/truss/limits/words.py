"""The rules for members in words, for a verdict or a calculation sheet."""

from collections.abc import Iterable

from jaxswarm.truss.limits.columns import CODES
from jaxswarm.truss.model.sizing import SECTION_AXES, Buckling, Section


def stress_limit(limit: float, unit: str) -> str:
    return f"stress at most {limit:g} {unit}".rstrip()


def buckling_rule(rule: Buckling, axis: int | None = None) -> str:
    """About one axis, major (0) or minor (1), or about both."""
    words = [f"{CODES[rule.rule].name} {CODES[rule.rule].buckling}" if rule.coded else "Euler"]
    if any(rule.curve):
        curves = rule.curve if axis is None else [rule.curve[axis]]
        words.append("curve " + "/".join(map(str, dict.fromkeys(curves))))
    if axis is not None:
        words.append(f"{SECTION_AXES[axis]} axis")
    return ", ".join(words) + _safety(rule)


def squash_rule(rule: Buckling) -> str:
    return f"{CODES[rule.rule].name} {CODES[rule.rule].squash} squash load{_safety(rule)}"


def _safety(rule: Buckling) -> str:
    return f", safety factor {rule.safety:g}" * (rule.safety != 1)


def some(words: Iterable[str], between: str = ", ") -> str:
    """The first few different ones, and how many more there are."""
    different = list(dict.fromkeys(words))
    if len(different) <= 4:
        return between.join(different)
    return f"{between.join(different[:3])} and {len(different) - 3:,} more"


def named(kind: str, names: Iterable[str]) -> str:
    """Such as "group top", or "members 1, 2, 3 and 40 more"."""
    different = list(dict.fromkeys(names))
    return f"{kind}{'s' * (len(different) > 1)} {some(different)}"


def named_sections(sections: Iterable[Section]) -> str:
    return named("section", (section.name or f"of area {section.area:g}" for section in sections))
