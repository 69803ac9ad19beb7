"""The benchmark trusses: one TOML file each, named after the problem."""

from functools import partial
from pathlib import Path

from jaxswarm.truss.problem import Truss

_NAMES = (
    *("truss10", "truss10-frequency", "truss25", "truss25-discrete"),
    *("truss37", "truss52", "truss72", "truss200"),
    "dome600",
)
FILES = {name: Path(__file__).with_name(f"{name}.toml") for name in _NAMES}
FACTORIES = {name: partial(Truss.from_file, file) for name, file in FILES.items()}
