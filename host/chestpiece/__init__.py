"""An overnight heart and breath recorder. docs/api.md describes what is public here; the submodules are not."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chestpiece.api import analyze, compare, read_audio, read_nights, read_results, write_results
    from chestpiece.api.night import Night
    from chestpiece.errors import ChestpieceError, ChestpieceWarning

    __version__: str

__all__ = [
    "ChestpieceError",
    "ChestpieceWarning",
    "Night",
    "analyze",
    "compare",
    "read_audio",
    "read_nights",
    "read_results",
    "write_results",
]

if not TYPE_CHECKING:  # type checkers would take any name for valid

    def __getattr__(name):
        """Every command imports this package, and `--help` must not wait for NumPy."""
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{'errors' if name.startswith('Chestpiece') else 'api'}"), name)

    def __dir__():
        return __all__
