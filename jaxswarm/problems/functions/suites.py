"""Each paper's function numbers and ranges, mapped onto the one definition of each function."""

_FIRST = ("sphere", "schwefel-2-22", "schwefel-1-2", "schwefel-2-21", "rosenbrock")
_RUGGED = ("ackley", "griewank", "penalized-1", "penalized-2")

MEMBERS = {
    "saremi2017": (
        *(*_FIRST, "step-unrounded", "quartic", "schwefel-2-26", "rastrigin", *_RUGGED),
        *("cf1", "cf2", "cf3", "cf4", "cf5", "cf6"),
    ),
    "guo2020": (
        *(*_FIRST, "quartic", "bent-cigar", "different-powers", "schwefel-2-20", "schwefel-2-23"),
        *("brown", "dixon-price", "schwefel-2-26", *_RUGGED, "alpine", "schwefel-2-4", "levy"),
        *("schaffer-f7", "easom", "foxholes", "kowalik", "branin"),
        *("shekel-5", "shekel-7", "shekel-10"),
    ),
    "kanarachos2017": (
        *("sum-squares", "dixon-price-squared", "exponential", "elliptic", "schwefel-2-21"),
        *("step", "sphere", "alpine", "rastrigin", "salomon"),
    ),
}

# Where a paper's range is not the function's own
RANGES = {f"guo2020-f{number}": (-100, 100) for number in (7, 8, 10, 12)}


def citations(name: str) -> str:
    """Where the papers use a function, as in "Saremi 2017 F9; Kanarachos 2017 F9"."""
    return "; ".join(
        f"{suite[:-4].title()} {suite[-4:]} F{members.index(name) + 1}"
        for suite, members in MEMBERS.items()
        if name in members
    )
