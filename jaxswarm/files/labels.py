"""Users' labels as names of files."""

import re

from jaxswarm.files.archive import digest


def file_name(label: str) -> str:
    """A name that is safe on any file system, and differs for every label."""
    return f"{readable(label)}-{digest(label)[:8]}".lstrip("-")


def readable(label: str) -> str:
    return "-".join(re.findall("[a-z0-9]+", label.lower()))[:40].strip("-")
