"""What to tell a user who lacks one of the optional parts: `flash`, `notebook`, `research` or `simulator`."""

import json
import re
import shlex
import shutil
import sys
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit


def how_to_install(extra: str) -> str:
    """A sentence that ends in a command, which installs into the environment that is running.

    The project is not on PyPI, so the command names its folder: its name would find nothing, or a stranger's package.
    """
    origin = json.loads(distribution("chestpiece").read_text("direct_url.json") or "{}")
    editable = ["-e"] if origin.get("dir_info", {}).get("editable") else []
    path = _local_path(origin.get("url", ""))
    command = " ".join(map(_quoted, [*_installer(), *editable, f"{path or '.'}[{extra}]"]))
    return f"Run: {command}" if path else f"In the project's folder, run: {command}"


def _local_path(url: str) -> Path | None:
    """The folder or wheel that chestpiece was installed from, if it is still there."""
    from urllib.request import url2pathname  # slow to import

    parts = urlsplit(url)
    path = Path(url2pathname(parts.path))
    return path if parts.scheme == "file" and path.exists() else None


def _installer() -> list[str]:
    if find_spec("pip") is None and shutil.which("uv"):  # uv makes environments without pip
        return ["uv", "pip", "install", "--python", sys.executable]
    on_path = shutil.which("python")
    is_activated = on_path and Path(on_path).parent == Path(sys.executable).parent
    return ["python" if is_activated else sys.executable, "-m", "pip", "install"]


def _quoted(word: str) -> str:
    if sys.platform == "win32":
        return word if re.fullmatch(r"[\w.:\\-]+", word) else f'"{word}"'
    else:
        return shlex.quote(word)
