"""`make compat`: python -m tools.compat [CHECK...] [--tests PATH...]"""

import argparse
import subprocess
import sys
from collections.abc import Callable, Sequence

from tools.compat.environments import UV, WORK, install, new_environment, run, supported_pythons, wheel
from tools.compat.resolution import EXTRAS, check_resolution
from tools.compat.wine import BEYOND_WINE, TESTS_BEYOND_WINE, WindowsPython

FIRST_EVENING = "tools/compat/first_evening.py"
TEST_TOOLS = (
    *("edfio", "hypothesis", "matplotlib", "pandas", "pillow", "playwright"),
    *("psutil", "pyedflib", "pytest", "pytest-timeout", "scikit-learn"),
)
PYTEST = ("-m", "pytest", "-q", "--tb=short", "-rfE", "-p", "no:cacheprovider")
# What meets the system or a library's edge: files, processes, signals, decoders and servers. The rest is arithmetic.
TESTS = (
    "tests/audio",
    "tests/cli",
    "tests/end_to_end/test_closing.py",
    "tests/end_to_end/test_without_the_simulator.py",
    "tests/inputs",
    "tests/recorder/test_awake.py",
    "tests/references",
    "tests/results",
    "tests/sources/test_keyring.py",
    "tests/storage",
    "tests/test_api.py",
    "tests/test_extras.py",
    "tests/test_files.py",
    "tests/test_times.py",
    "tests/views",
    "tests/workflows",
    "--ignore=tests/cli/test_classifier.py",
    "--ignore=tests/cli/test_research.py",
    "--ignore-glob=*_in_browser.py",
)
TESTS_OF_EXTRAS = ("tests/research/screening/test_methods.py", "tests/device/test_staging.py")


def resolution(_tests: Sequence[str]) -> None:
    if not check_resolution():
        raise subprocess.CalledProcessError(1, "uv pip compile")


def newest(_tests: Sequence[str]) -> None:
    _first_evening(supported_pythons()[-1])


def older(_tests: Sequence[str]) -> None:
    for version in supported_pythons()[:-1]:
        _first_evening(version)


def lowest(tests: Sequence[str]) -> None:
    """Each direct dependency at the lowest version that pyproject.toml allows, on the oldest Python."""
    python, pins = new_environment("lowest", supported_pythons()[0]), WORK / "lowest" / "pins.txt"
    options = "--python", python, "--resolution", "lowest-direct", "--output-file", pins
    run(*UV, "pip", "compile", "pyproject.toml", *EXTRAS, *options)
    install(python, "--requirement", pins, wheel(), *TEST_TOOLS)
    run(python, FIRST_EVENING)
    run(python, *PYTEST, *(tests or (*TESTS, *TESTS_OF_EXTRAS)))


def windows(tests: Sequence[str]) -> None:
    python = WindowsPython(*TEST_TOOLS)
    if not tests:
        python.run(FIRST_EVENING, *BEYOND_WINE)
    python.run(*PYTEST, *(tests or TESTS), "-k", f"not ({' or '.join(TESTS_BEYOND_WINE)})")


def _first_evening(version: str) -> None:
    python = new_environment(f"newest-on-{version}", version)
    install(python, wheel())
    run(python, FIRST_EVENING)


CHECKS: dict[str, Callable[[Sequence[str]], None]] = {
    check.__name__: check for check in (resolution, newest, older, lowest, windows)
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.compat")
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"of {', '.join(CHECKS)} (default: all)")
    parser.add_argument("--tests", nargs="+", default=(), metavar="PATH", help="for lowest and windows: only these")
    args = parser.parse_args()
    if unknown := set(args.checks) - set(CHECKS):
        parser.error(f"there is no check called {', '.join(sorted(unknown))}")
    failed = []
    for name in args.checks or CHECKS:
        print(f"== {name}", flush=True)
        try:
            CHECKS[name](args.tests)
        except subprocess.CalledProcessError:
            failed.append(name)
    print(f"Failed: {', '.join(failed)}" if failed else "All passed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
