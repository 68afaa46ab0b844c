"""Assembles a page as one document, which needs nothing else and is allowed to load nothing else."""

import base64
import hashlib
import os
import re
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from numpy.typing import ArrayLike, NDArray

from chestpiece.errors import ChestpieceError
from chestpiece.views import words

WEB = Path(__file__).parent / "web"
IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)


def render(page: str, plots: bool = True, **context: Any) -> str:
    """web/PAGE/page.html with its styles, its main.js and whatever that imports.

    `plots` adds Plotly, which takes a browser a second to load.
    """
    texts = [_plotly().read_text(encoding="utf-8")] if plots else []
    texts += [link(entry) for entry in (WEB / page).glob("main.js")]
    hashes = [base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in texts]
    sheets = [WEB / "shared" / "theme.css", WEB / "shared" / "base.css", *sorted((WEB / page).glob("*.css"))]
    styles = [sheet.read_text(encoding="utf-8") for sheet in sheets]
    template = _environment().get_template(f"{page}/page.html")
    return template.render(scripts=texts, script_hashes=hashes, styles=styles, **context)


def link(entry: Path) -> str:
    """An ES module and its imports as one script, since inline modules cannot import each other.

    Each keeps its own scope, and its exports become `modules["FOLDER/NAME"]`. So a module may only import names
    without renaming them, and export declarations other than `let`. A circle of imports is an error.
    """
    bodies: dict[Path, str] = {}
    order = TopologicalSorter[Path]()

    def key(path: Path) -> str:
        return f'modules["{path.parent.name}/{path.stem}"]'

    def add(path: Path) -> None:
        def take(found: re.Match[str]) -> str:
            other = Path(os.path.normpath(path.parent / found[2]))
            order.add(path, other)
            if other not in bodies:
                add(other)
            return f"const {found[1]} = {key(other)};"

        source = bodies[path] = path.read_text(encoding="utf-8")
        order.add(path)
        exports = ", ".join(name for _, name in EXPORT.findall(source))
        body = IMPORT.sub(take, EXPORT.sub(r"\1", source))
        bodies[path] = f"{key(path)} = (() => {{\n{body}return {{ {exports} }};\n}})();\n"

    add(entry)
    return '"use strict";\nconst modules = {};\n' + "".join(bodies[path] for path in order.static_order())


def numbers(values: ArrayLike, decimals: int) -> Any:
    """As (nested) lists for JSON, with None for unknown."""
    rounded = np.round(np.asarray(values, np.float64), decimals)
    cells = rounded.astype(object)
    is_whole = np.isfinite(rounded) & (rounded == np.round(rounded))
    cells[is_whole] = rounded[is_whole].astype(int)  # which spares the page a ".0" each
    cells[~np.isfinite(rounded)] = None
    return cells.tolist()


def packed(values: NDArray[Any], dtype: str) -> str:
    """For `unpack` in page.js."""
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


def _plotly() -> Path:
    """Only the package's JavaScript is used, so it is found without being imported."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ChestpieceError("The plotly package is missing, so no page can be drawn. Install chestpiece again.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(WEB), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(
        length_in_words=words.length, percent=words.percent, counted=words.counted, sentence_case=words.sentence_case
    )
    environment.globals["version"] = version("chestpiece")
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
