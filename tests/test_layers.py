import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

LINT_IMPORTS = "import sys; from importlinter.cli import lint_imports; sys.exit(lint_imports(no_cache=True))"


def test_imports_keep_to_the_layers_in_pyproject_toml():
    root = Path(__file__).parents[1]
    linted = subprocess.run([sys.executable, "-c", LINT_IMPORTS], cwd=root, capture_output=True, encoding="utf-8")
    assert linted.returncode == 0, linted.stdout + linted.stderr


def test_no_modules_import_each_other_in_a_circle():
    """Late imports count, and so do those for type checking. A circle raises CycleError, which names it."""
    graph = grimp.build_graph("chestpiece", "chestlink", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)
