"""hubmarket installs packages with common names, such as `app` and `solvers`. A user's own files can hide them."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("api", "app", "migrations", "solvers", "workers")


def put_own_packages_first() -> None:
    """For the command line, which needs no module of its user's."""
    hiding = [entry for entry in sys.path if any(_is_foreign(PathFinder.find_spec(name, [entry])) for name in PACKAGES)]
    if hiding:
        sys.path[:] = [*(entry for entry in sys.path if entry not in hiding), *hiding]


def require_own(name: str) -> None:
    """For a program, whose imports are not ours to reorder."""
    if sys.argv[:1] == ["-m"] and "hubmarket" in sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1]:
        put_own_packages_first()
    spec = getattr(sys.modules.get(name), "__spec__", None) or find_spec(name)
    if _is_foreign(spec):
        raise ImportError(
            f"{spec and spec.origin} hides hubmarket's own package '{name}'; give it another name", name=name
        )


def _is_foreign(spec: ModuleSpec | None) -> bool:
    if spec is None or spec.origin is None:
        return False
    return Path(spec.origin).resolve() != (ROOT / spec.name / "__init__.py").resolve()
