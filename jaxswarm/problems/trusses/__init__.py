"""The benchmark trusses: one TOML file each, named after the problem."""

from functools import partial
from pathlib import Path

from jaxswarm.truss.problem import Truss

_NAMES = (
    *("truss10", "truss10-discrete", "truss10-frequency", "truss18-shape"),
    *("truss25", "truss25-discrete", "truss25-shape", "truss37", "tower47-discrete"),
    *("truss52", "dome52-shape-frequency", "truss72", "truss72-frequency"),
    *("dome120-asd", "dome120-frequency"),
    *("truss200", "truss200-discrete", "truss200-frequency", "dome600"),
)
FILES = {name: Path(__file__).with_name(f"{name}.toml") for name in _NAMES}
FACTORIES = {name: partial(Truss.from_file, file) for name, file in FILES.items()}
