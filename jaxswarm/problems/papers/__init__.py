"""The papers' experiments and published figures, a folder each. docs/reproduction.md has more."""

from pathlib import Path

PAPERS = {path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/*.toml"))}
