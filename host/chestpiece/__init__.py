"""An overnight heart and breath recorder. docs/api.md describes what is public here; the submodules are not."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chestpiece.analysis.night import Night
    from chestpiece.api import analyze, read_audio
    from chestpiece.errors import ChestpieceError
    from chestpiece.results.tables import write_results

__all__ = ["ChestpieceError", "Night", "analyze", "read_audio", "write_results"]

# Every command imports this package, and `--help` must not wait for NumPy.
_HOMES = {
    "ChestpieceError": "errors",
    "Night": "analysis.night",
    "analyze": "api",
    "read_audio": "api",
    "write_results": "results.tables",
}

if not TYPE_CHECKING:  # type checkers would take any name for valid

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
