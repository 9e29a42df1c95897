"""Build the site from README.md, docs/, notebooks/ and the docstrings.

python docs/site/build.py
"""

import inspect
import re
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from sphinx.cmd.build import build_main

import truncstats as ts

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SITE = ROOT / "site"
LINK = re.compile(r"\]\((?!\w+:)([^)#]+)")


def staged(path: Path) -> str:
    """Its place in the site. The README is the front page, and a folder stands for its README."""
    path = path / "README.md" if path.is_dir() else path
    return "index.md" if path == ROOT / "README.md" else path.relative_to(ROOT).as_posix()


def copy(path: Path, source: Path) -> None:
    """With all that it links to, so that a link works on a code host and on the site alike."""
    path = path / "README.md" if path.is_dir() else path
    target = source / staged(path)
    if target.exists() or not path.exists():
        return  # Sphinx reports a link to nowhere
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, target)
    if path.suffix != ".md":
        return

    def follow(link: re.Match[str]) -> str:
        copy(linked := (path.parent / link[1]).resolve(), source)
        return f"]({'../' * staged(path).count('/')}{staged(linked)}"

    target.write_text(LINK.sub(follow, path.read_text(encoding="utf-8")), encoding="utf-8")


def entry(name: str, member: object, *options: str) -> str:
    if not inspect.isclass(member):
        return f".. autofunction:: {name}\n"
    return "\n   ".join([f".. autoclass:: {name}", ":members:", ":undoc-members:", *options]) + "\n"


def page(title: str, opening: str, entries: Iterable[str]) -> str:
    return "\n".join([f"{title}\n{'=' * len(title)}\n", f"{opening}\n", *entries])


def module_page(module: ModuleType) -> str:
    members = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    entries = [
        entry(name, member, ":inherited-members: BaseException, ValueError, UserWarning")
        for name, member in members.items()
        if not inspect.ismodule(member)
    ]
    return page(module.__name__, f".. automodule:: {module.__name__}", entries)


def results_page() -> str:
    # The empty brackets hide a constructor that is not for users.
    entries = [
        entry(f"{name}()", getattr(ts.results, name), ":inherited-members: str, Mapping")
        for name in ts.results.__all__
    ]
    return page("truncstats.results", ".. automodule:: truncstats.results", entries)


def explorer_page() -> str:
    members = ":members: pin, save_analysis, save_report"
    entries = [f".. autoclass:: truncstats.dashboard.explorer.Explorer()\n   {members}\n"]
    return page("The explorer", "`truncstats.explore` returns it.", entries)


def contents(caption: str, pages: Iterable[str]) -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```\n"])


def gather(source: Path) -> None:
    # The manual is in the README's order, and then come the pages that it does not name.
    named = [ROOT / link for link in LINK.findall((ROOT / "README.md").read_text(encoding="utf-8"))]
    pages = sorted((ROOT / "docs").glob("*.md"))
    manual = [*dict.fromkeys([*(path for path in named if path in pages), *pages])]
    course = [ROOT / "notebooks/README.md", *sorted((ROOT / "notebooks").glob("*.ipynb"))]
    for path in [ROOT / "README.md", *manual, *course]:
        copy(path, source)
    reference = {
        "reference/truncstats.rst": module_page(ts),
        "reference/results.rst": results_page(),
        "reference/explorer.rst": explorer_page(),
        "reference/datasets.rst": module_page(ts.datasets),
        "reference/simulation.rst": module_page(ts.simulation),
    }
    (source / "reference").mkdir()
    for name, text in reference.items():
        (source / name).write_text(text, encoding="utf-8")
    listed = {"index.md", *map(staged, manual + course)}
    others = sorted({path.relative_to(source).as_posix() for path in source.rglob("*.md")} - listed)
    with (source / "index.md").open("a", encoding="utf-8") as index:
        index.write(contents("Manual", [*map(staged, manual), *others]))
        index.write(contents("Course", map(staged, course)))
        index.write(contents("Reference", reference))


def main() -> int:
    # From nothing each time, so that a page that was removed does not linger.
    shutil.rmtree(SITE, ignore_errors=True)
    with TemporaryDirectory() as folder:
        gather(source := Path(folder) / "source")
        built = Path(folder) / "site"
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(HERE)]
        status = build_main([*options, "--doctree-dir", f"{folder}/trees", str(source), str(built)])
        if (built / "index.html").exists():
            shutil.move(built, SITE)
            print("Open site/index.html")
    return status


if __name__ == "__main__":
    sys.exit(main())
