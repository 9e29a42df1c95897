import ast
import subprocess
import sys
from pathlib import Path

import pytest

import truncstats as ts

PACKAGE = Path(ts.__file__).parent
# A part may import from the layers below its own, and from itself.
LAYERS = [
    {"arrays", "caching", "errors", "wording", "notebook"},
    {"notes"},
    {"stored"},
    {"kernels"},
    {"samples"},
    {"inference"},
    {"nonparametric"},
    {"double"},
    {"aft", "copulas", "distributions", "hazards", "referral"},
    {"competing", "entry"},
    {"advice"},
    {"first_look", "simulation", "io"},
    {"datasets", "results"},
    {"plots"},
    {"dashboard"},
    {"cli"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
MODULES = [path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"]


def imports_of(path):
    """Those that only annotations need are never run, and do not count."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_imports_run_one_way():
    upwards = [
        (str(path.relative_to(PACKAGE)), target)
        for path in MODULES
        for package, target, *_ in (name for name in imports_of(path) if len(name) > 1)
        if package == "truncstats" and target not in (part_of(path), "__version__")
        if LEVEL[target] >= LEVEL[part_of(path)]
    ]
    assert upwards == []


@pytest.mark.parametrize("library", ["panel", "panel_material_ui"])
def test_only_the_dashboard_imports_panel(library):
    users = {part_of(path) for path in MODULES if library in (n[0] for n in imports_of(path))}
    assert "dashboard" in users
    assert users <= {"dashboard", "cli"}


def test_importing_the_package_loads_no_slow_library_that_can_wait():
    slow = {"panel", "bokeh", "matplotlib", "docx", "holoviews", "scipy.optimize"}
    check = f"import sys, truncstats; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def test_the_dashboards_state_and_views_need_no_panel():
    folders = [PACKAGE / "dashboard" / name for name in ("state", "views", "models")]
    imported = [n for f in folders for path in f.glob("*.py") for n in imports_of(path)]
    assert ["param"] in imported
    assert not [n for n in imported if n[0].startswith("panel") or "components" in n]
