"""A paper's paragraph on methods, from what a study really ran."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxswarm.report import references
from jaxswarm.report.conformity import competition_methods
from jaxswarm.report.digits import brief, listing
from jaxswarm.report.markup import latex_text
from jaxswarm.results.grid import Facts, Grid, Terms, floor_of, row_of
from jaxswarm.results.protocols import FLOOR
from jaxswarm.results.result import Result
from jaxswarm.results.statistics import ALPHA, Friedman
from jaxswarm.results.text import counted
from jaxswarm.results.ties import ROUNDING, TINY

_NAMED = 12  # problems in one list


class Cite(NamedTuple):
    keys: Iterable[str]


_Parts = Iterator[str | Cite]


class Methods(NamedTuple):
    parts: list[str | Cite]

    def text(self) -> str:
        return "".join(
            f" ({'; '.join(map(references.short_name, p.keys))})" if isinstance(p, Cite) else p
            for p in self.parts
        )

    def latex(self) -> str:
        text = "".join(
            rf"~\cite{{{','.join(p.keys)}}}" if isinstance(p, Cite) else latex_text(p)
            for p in self.parts
        )
        return re.sub(r"(?<=[a-z}\d]\.) (?=[A-Z])", "\n", text) + "\n"

    def bibtex(self) -> str:
        return references.bibtex(key for p in self.parts if isinstance(p, Cite) for key in p.keys)


def methods(study: Grid, terms: Terms, friedman: Friedman | None) -> Methods:
    """Of a study with results."""
    parts = [
        *_algorithms(study, terms),
        *_problems(study, terms),
        *_runs(study, terms),
        *_judging(study, terms),
        *_tests(study, terms, friedman),
        *_software(study),
    ]
    return Methods([part for part in parts if part not in ("", Cite([]))])


def ties(study: Grid, terms: Terms) -> str:
    """The sentence that states the floor."""
    if terms.floor == 0:
        return "Every difference between values counts, however small."
    usual = FLOOR if terms.floor is None else terms.floor
    floors = {p: floor_of(study, terms, p).absolute for p in study.problems if row_of(study, p)}
    own = [f"{brief(floor)} on {p}" for p, floor in floors.items() if floor != usual]
    return (
        f"Values that differ by less than {brief(usual)}"
        + f" ({listing(own, most=_NAMED)}, where no value exceeds {brief(TINY)})" * bool(own)
        + f", or by rounding alone ({ROUNDING} machine epsilons of their size), count as equal."
    )


def success(study: Grid, terms: Terms) -> str:
    """The sentence that defines it."""
    if terms.protocol is not None:
        return f"A run succeeds if its error falls below {brief(FLOOR)}."
    given = {p: value for p, value in terms.success.items() if value is not None}
    rules = [f"reaches {brief(value)} on {p}" for p, value in given.items()]
    if len(given) > 1 and len(set(given.values())) == 1 and len(given) == len(study.problems):
        rules = [f"reaches {brief(next(iter(given.values())))}"]
    elif len(rules) > _NAMED:
        rules = ["reaches the value that the study sets for its problem"]
    known = {r.best_known is not None for (p, _), r in study.results.items() if p not in given}
    if known:
        goals = ["the best known value"] * (True in known)
        goals += ["the best value that the study found"] * (False in known)
        rules.append(
            "elsewhere " * bool(given)
            + f"comes within {brief(terms.tolerance)} times max(1, |f|) of f, "
            + " or, without one, ".join(goals)
        )
    return f"A run succeeds if it is feasible and {listing(rules, 'or')}."


def _column(study: Grid, algorithm: str) -> list[Result]:
    return [result for (_, name), result in study.results.items() if name == algorithm]


def _algorithms(study: Grid, terms: Terms) -> _Parts:
    labels = [label for label in study.algorithms if _column(study, label)]
    limited = any(f.tolerances != (None, None) for f in terms.facts.values()) or not terms.facts
    yield f"We {'compared' if labels[1:] else 'ran'} {counted(len(labels), 'algorithm')}: "
    for number, label in enumerate(labels):
        result = _column(study, label)[0]
        yield ("; and " if number == len(labels) - 1 else "; ") * bool(number) + label
        entry = references.of_algorithm(result.algorithm)
        if entry and label in (terms.built_in or ()):
            yield f", {entry[0]}"
            yield Cite(entry[1])
        parameters = dict(result.parameters)
        if parameters.get("pop_size") is None:
            parameters["pop_size"] = _populations(study, terms, label)
        settings = [
            f"{name} = {_setting(value)}"
            for name, value in parameters.items()
            if value is not None and (limited or name not in ("constraint_handling", "penalty"))
        ]
        yield f", with {listing(settings)}" * bool(settings)
        yield ", followed by a local search" * result.polish
    yield ". "


def _populations(study: Grid, terms: Terms, algorithm: str) -> str | None:
    """Of an algorithm that sizes its first population by the dimension."""
    sizes = {
        study[problem, algorithm].x.shape[1]: facts.populations[algorithm]
        for problem, facts in terms.facts.items()
        if algorithm in facts.populations and (problem, algorithm) in study.results
    }
    if len(set(sizes.values())) < 2:
        return next(map(str, sizes.values()), None)
    dims = sorted(sizes)
    return f"{'/'.join(str(sizes[d]) for d in dims)} (in {'/'.join(map(str, dims))} variables)"


def _setting(value: Any) -> str:
    if isinstance(value, list | dict) and len(str(value)) > 60:
        return f"a table of {len(value)} entries"
    return brief(value) if isinstance(value, float) else str(value)


def _problems(study: Grid, terms: Terms) -> _Parts:
    results = {p: next(iter(row.values())) for p in study.problems if (row := row_of(study, p))}
    suites: dict[tuple[str, ...], list[str]] = {}
    others: dict[str, list[str]] = {}
    for label in results:
        facts = terms.facts.get(label)
        if facts and (suite := references.of_function(facts)):
            changes = (f"{k} = {v}" for k, v in facts.options.items() if k != "instance")
            suites.setdefault((*suite, *changes), []).append(label)
        else:
            others[label] = references.of_design(facts) if facts else []
    groups: list[list[str | Cite]] = []
    for (title, key, *changed), labels in suites.items():
        functions = len({results[label].problem for label in labels})
        where = f" in {_dimensions(results[label] for label in labels)}"
        if terms.protocol is None:
            changed += _instances([terms.facts[label] for label in labels])
        where += f" (with {listing(changed)})" * bool(changed)
        groups.append([f"{counted(functions, 'function')} of {title}", Cite([key]), where])
    for label, keys in others.items():
        options = terms.facts[label].options if label in terms.facts else {}
        changed = [f"{k} = {v}" for k, v in options.items() if f"{k}={v}" not in label]
        where = f" in {_dimensions([results[label]])}" * ("dim=" not in label)
        groups.append([label + where + f" (with {listing(changed)})" * bool(changed), Cite(keys)])
    yield f"The {len(results)} problems were " if len(results) > 1 else "The problem was "
    for number, group in enumerate(groups):
        yield (" and " if number == len(groups) - 1 else ", ") * bool(number)
        yield from group
    yield ". "
    if rising := [label for label, result in results.items() if result.maximize]:
        yield f"The objective was maximised on {listing(rising, most=_NAMED)}. "


def _instances(facts: list[Facts]) -> list[str]:
    """Nothing for a suite that has none."""
    numbers = dict.fromkeys(
        each.options.get("instance", "1") for each in facts if each.name.startswith("bbob-")
    )
    return [f"instance{'s' * (len(numbers) > 1)} {listing(numbers)}"] * bool(numbers)


def _dimensions(results: Iterable[Result]) -> str:
    sizes = sorted({result.x.shape[1] for result in results})
    return f"{listing(map(str, sizes))} variable" + "s" * (sizes != [1])


def _runs(study: Grid, terms: Terms) -> _Parts:
    seeds = sorted(terms.seeds)
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        which = f"seeds {seeds[0]} to {seeds[-1]}"
    else:
        which = f"seed{'s' * (len(seeds) > 1)} {listing(map(str, seeds), most=2 * _NAMED)}"
    yield f"Each algorithm had {counted(terms.runs, 'independent run')} per problem ({which})"
    if rules := competition_methods(study, terms):
        yield f". {rules} "
    else:
        budgets: dict[int, list[str]] = {}
        for label, budget in {p: r.max_evals for (p, _), r in study.results.items()}.items():
            budgets.setdefault(budget, []).append(label)
        if len(budgets) == 1:
            yield f", each with a budget of {counted(next(iter(budgets)), 'evaluation')}. "
        else:
            each = (f"{n:,} on {listing(some, most=_NAMED)}" for n, some in sorted(budgets.items()))
            yield f", with these budgets of evaluations: {'; '.join(each)}. "
    if started := [label for label, facts in terms.facts.items() if facts.started]:
        yield f"The first population held given designs on {listing(started, most=_NAMED)}. "
    for field, sentence in (
        ("njev", "Exact derivatives, each charged as one evaluation, were used by {}. "),
        ("nobj", "Calls of the objective alone, which the budget omits, were made by {}. "),
    ):
        users = [
            a for a in study.algorithms if any(getattr(r, field).any() for r in _column(study, a))
        ]
        yield sentence.format(listing(users)) * bool(users)
    yield from _noise(study)
    if study.failures:
        pairs = len(study.problems) * len(study.algorithms)
        yield f"Results are missing for {len(study.failures)} of the {pairs} pairs of a problem "
        yield "and an algorithm. "


def _noise(study: Grid) -> _Parts:
    noisy = {label: result.estimate for (label, _), result in study.results.items() if result.noisy}
    if fresh := [label for label, estimate in noisy.items() if estimate]:
        most = max(r.estimate.draws.max() for r in study.results.values() if r.estimate)
        yield f"On {listing(fresh, most=_NAMED)}, the objective is noisy: a run's final value is "
        yield f"the mean of up to {most} fresh draws at its design, and the convergence curves "
        yield "show the best single draw before that. "
    if seen := [label for label in noisy if label not in fresh]:
        yield f"On {listing(seen, most=_NAMED)}, the objective is noisy and a run's value is the "
        yield "best single draw that it saw, as is the rule for the literature's test functions. "


def _judging(study: Grid, terms: Terms) -> _Parts:
    limits = []
    for i, kind in enumerate(("an inequality", "an equality")):
        if values := sorted(
            {t for f in terms.facts.values() if (t := f.tolerances[i]) is not None}
        ):
            limits.append(f"{kind} by more than {listing(map(brief, values), 'or')}")
    if limits:
        yield f"A design is infeasible if it violates {listing(limits, 'or')}. "
    if not all(result.feasible.all() for result in study.results.values()):
        yield "Infeasible runs rank behind feasible ones, by their violation, and enter no mean. "
    yield f"{success(study, terms)} {ties(study, terms)} "


def _tests(study: Grid, terms: Terms, friedman: Friedman | None) -> _Parts:
    if study.compare().empty:
        return
    several = len({name for _, name in study.results}) > 2
    yield f"On each problem, {terms.reference} was compared with "
    yield f"{'each' if several else 'the'} other algorithm by the two-sided rank-sum test"
    yield Cite(["wilcoxon1945"])
    yield f" at the {ALPHA:.0%} level, with "
    if several:
        yield from ("Holm's correction within the problem", Cite(["holm1979"]), " and ")
    yield from ("the effect size A", Cite(["vargha2000"]), ". ")
    if friedman is None or len(friedman.ranks) < 2:
        return
    yield "Across problems, the algorithms were ranked by their median runs and compared by "
    if len(friedman.mean_ranks) > 2:
        yield from ("Friedman's test", Cite(["friedman1937"]))
        yield ", corrected for ties, and Nemenyi's post-hoc test"
    else:
        yield "the sign test, with ties split evenly"
    yield from (Cite(["demsar2006"]), ". ", f"{friedman.caveat} " * bool(friedman.caveat))


def _software(study: Grid) -> _Parts:
    results = study.results.values()

    def distinct(values: Iterable[str]) -> str:
        return listing(dict.fromkeys(values))

    ours, jax = (
        distinct(r.versions.get(name, "") for r in results) for name in ("jaxswarm", "jax")
    )
    yield f"All runs used jaxswarm {ours} with JAX {jax}"
    yield Cite(["bradbury2018"])
    yield f", in {distinct(r.dtype for r in results)} on {distinct(r.device for r in results)}."
