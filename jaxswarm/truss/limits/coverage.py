"""Which checks of single members a truss's limits make, and which they do not."""

from collections.abc import Callable

from jaxswarm.problem.internals import Coverage
from jaxswarm.truss.limits.columns import CODES
from jaxswarm.truss.limits.local import BARRED
from jaxswarm.truss.limits.properties import stocks_of
from jaxswarm.truss.limits.words import (
    buckling_rule,
    named,
    named_sections,
    some,
    squash_rule,
    stress_limit,
)
from jaxswarm.truss.model.geometry import Geometry
from jaxswarm.truss.model.groups import Sizing
from jaxswarm.truss.model.sizing import Buckling, Section


def member_coverage(geometry: Geometry) -> list[Coverage]:
    """A check that leaves out any member counts as not made, and says where."""
    groups, unit = geometry.groups, geometry.model.units.stress
    return [
        _tension(groups, unit),
        _compression(groups, unit),
        _unless_exempt("member buckling", groups, buckling_rule),
        _unless_exempt("slenderness", groups, _slenderness_limit),
        _local_buckling(groups),
        Coverage("torsional buckling", False),
    ]


def _row(what: str, rules: list[str], gaps: list[str]) -> Coverage:
    """`rules` apply where there is no gap."""
    how = some(rules, "; ")
    if gaps and how:
        how = f"elsewhere {how}"
    return Coverage(what, not gaps, "; ".join(filter(None, [*gaps, how])))


def _gap(why: str, where: list[Sizing], groups: list[Sizing]) -> list[str]:
    if len(where) == len(groups):
        return [why]
    return [f"{why} in {named('group', (group.name for group in where))}"] if where else []


def _tension(groups: list[Sizing], unit: str) -> Coverage:
    rules = [stress_limit(group.tension, unit) for group in groups if group.tension]
    return _row("tension", rules, _gap("no limit", [g for g in groups if not g.tension], groups))


def _compression(groups: list[Sizing], unit: str) -> Coverage:
    rules = [stress_limit(group.compression, unit) for group in groups if group.compression]
    rules += [squash_rule(g.buckling) for g in groups if g.buckling and g.buckling.coded]
    unlimited = [group for group in groups if not group.compression]
    by_euler = [group for group in unlimited if group.buckling and not group.buckling.coded]
    gaps = _gap("no limit", [group for group in unlimited if not group.buckling], groups)
    gaps += _gap("Euler's rule alone leaves yielding unchecked", by_euler, groups)
    return _row("compression", rules, gaps)


def _slenderness_limit(rule: Buckling) -> str:
    if not rule.slenderness:
        return ""
    eased = f", or {rule.tension_slenderness:g} in tension" if rule.tension_slenderness else ""
    return f"at most {rule.slenderness:g}{eased}"


def _unless_exempt(what: str, groups: list[Sizing], words: Callable[[Buckling], str]) -> Coverage:
    liable = [group for group in groups if len(group.exempt) < len(group.members)]
    rules = [words(group.buckling) if group.buckling else "" for group in liable]
    unlimited = [group for group, rule in zip(liable, rules, strict=True) if not rule]
    if liable and not any(rules):
        return _row(what, [], ["no limit"])
    gaps = _gap("no limit", unlimited, groups)
    if exempt := [member for g in groups for member in g.members if member in g.exempt]:
        gaps.append(f"not for exempt {named('member', exempt)}")
    return _row(what, list(filter(None, rules)), gaps)


def _local_buckling(groups: list[Sizing]) -> Coverage:
    coded = {i: g.buckling.rule for i, g in enumerate(groups) if g.buckling and g.buckling.coded}
    rules: list[str] = []
    classified: set[int] = set()
    unknown: list[Section] = []
    barred: list[Section] = []
    for stock in stocks_of(groups):
        if any(local.words for local in stock.classes):
            code = CODES[coded[stock.groups[0]]]
            rules.append(f"{code.name} {code.local}")
            classified.update(stock.groups)
            for section, local in zip(stock.sections, stock.classes, strict=True):
                unknown += [section] * (not local.words)
                barred += [section] * (local.effective == BARRED)
    uncoded = [group for i, group in enumerate(groups) if i not in coded]
    gaps = _gap("no design code's rule", uncoded, groups)
    gaps += _gap("no wall dimensions", [groups[i] for i in coded if i not in classified], groups)
    if unknown:
        gaps.append(f"no wall dimensions for {named_sections(unknown)}")
    row = _row("local buckling", rules, gaps)
    note = f"; too slender to take compression: {named_sections(barred)}" if barred else ""
    return row._replace(how=row.how + note)
