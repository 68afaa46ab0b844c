"""Between an object's fields and their names in night.npz. Each `names` leads from the name to the field."""

from collections.abc import Mapping
from typing import Any


def named(findings: object, names: Mapping[str, str]) -> dict[str, Any]:
    return {name: getattr(findings, field) for name, field in names.items()}


def fields(stored: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """A field that the file lacks keeps its default."""
    return {field: stored[name] for name, field in names.items() if name in stored}
