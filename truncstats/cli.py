"""The ``truncstats`` command."""

import argparse
import errno
import os
import sys
from collections.abc import Sequence
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from urllib.parse import urlsplit

from truncstats import __version__
from truncstats.errors import DataError
from truncstats.io.read_table import bytes_of

_LOCAL = ("localhost", "127.0.0.1")


def _origin(text: str) -> str:
    """The host in a name that was copied from an address bar."""
    try:
        parts = urlsplit(text.strip() if "://" in text else f"//{text.strip()}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = None
    if not host or ":" in host:
        raise argparse.ArgumentTypeError(f"{text!r} is no host name; give one like teacher.local")
    return host if port is None else f"{host}:{port}"


def _workers(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 64:
        raise argparse.ArgumentTypeError(f"give a number from 1 to 64, not {text!r}")
    if int(text) > 1 and not hasattr(os, "fork"):
        raise argparse.ArgumentTypeError("this system can run only one; leave it out")
    return int(text)


def allowed_origins(named: Sequence[str], address: str, port: int) -> list[str]:
    """A name without a port is allowed on ours, and on the usual ones of a proxy."""
    origins = [f"{host}:{port}" for host in (*_LOCAL, address.lower()) if ":" not in host]
    for name in named:
        has_port = ":" in name or name == "*"
        origins += [name] if has_port else [f"{name}:{each}" for each in (port, 80, 443)]
    return origins


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("truncstats", description="Survival analysis under truncation")
    parser.add_argument("--version", action="version", version=f"truncstats {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="serve the dashboard")
    serve.add_argument("file", nargs="?", type=Path, help="a table to open; every visitor sees it")
    serve.add_argument("--port", type=int, default=5006, help="default: %(default)s")
    serve.add_argument(
        "--address",
        default="localhost",
        help="where to listen (default: %(default)s); 0.0.0.0 lets other computers in",
    )
    serve.add_argument(
        "--allow-websocket-origin",
        action="append",
        default=[],
        type=_origin,
        metavar="HOST[:PORT]",
        help="a name by which visitors reach this computer; may be repeated",
    )
    serve.add_argument(
        "--workers", type=_workers, default=1, help="processes, for a large class (default: 1)"
    )
    serve.add_argument("--show", action="store_true", help="open a browser")
    serve.set_defaults(run=_serve)
    report = commands.add_parser("report", help="write the report of a saved analysis")
    report.add_argument("file", nargs="?", type=Path, help="the table; not for a shipped dataset")
    report.add_argument("--analysis", type=Path, required=True, help="a file that Export wrote")
    report.add_argument(
        "--output", type=Path, default="truncstats-report.html", help="default: %(default)s"
    )
    report.add_argument("--rows", action="store_true", help="include subjects' rows")
    report.set_defaults(run=_report)
    notebooks = commands.add_parser("notebooks", help="copy the course's notebooks into a folder")
    notebooks.add_argument("folder", type=Path, help="it is created if need be")
    notebooks.add_argument(
        "--overwrite", action="store_true", help="replace notebooks there that differ from ours"
    )
    notebooks.set_defaults(run=_notebooks)
    return parser


def _serve(options: argparse.Namespace) -> None:
    try:
        file = None if options.file is None else (str(options.file), bytes_of(options.file))
    except DataError as error:
        raise SystemExit(str(error)) from None
    # Imported late, so that --help answers at once.
    from truncstats.dashboard.server import serve

    origins = allowed_origins(options.allow_websocket_origin, options.address, options.port)
    try:
        serve(
            file,
            options.show,
            port=options.port,
            address=options.address,
            websocket_origin=origins,
            num_procs=options.workers,
        )
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        remedy = "Choose another with --port." if taken else "Check --address and --port."
        raise SystemExit(
            f"Cannot listen on port {options.port}: {error.strerror}. {remedy}"
        ) from None
    except KeyboardInterrupt:
        return


def _report(options: argparse.Namespace) -> None:
    from truncstats.dashboard.sharing.headless import report_of

    output = options.output
    if output.resolve() in [path.resolve() for path in (options.file, options.analysis) if path]:
        raise SystemExit(f"The report would overwrite {output}. Give another --output.")
    try:
        html, message = report_of(options.file, options.analysis, options.rows)
        output.write_text(html, encoding="utf-8")
    except DataError as error:
        raise SystemExit(str(error)) from None
    except OSError as error:
        raise SystemExit(f"Cannot write {output}: {error.strerror}. Check --output.") from None
    if message:
        print(message, file=sys.stderr)
    print(f"Wrote {output}")


def _course() -> list[Traversable]:
    """In a checkout its own notebooks, since an editable install's copies go stale."""
    root = Path(__file__).parents[1]
    in_checkout = (root / "pyproject.toml").is_file() and (root / "notebooks/refresh.py").is_file()
    try:
        folder = root / "notebooks" if in_checkout else files("truncstats_notebooks")
        found = [each for each in folder.iterdir() if each.name.endswith(".ipynb")]
    except ModuleNotFoundError:
        found = []
    if not found:
        raise SystemExit("This installation has no notebooks. Install truncstats again.")
    return sorted(found, key=lambda each: each.name)


def _notebooks(options: argparse.Namespace) -> None:
    course, copied = _course(), 0
    try:
        folder = options.folder.expanduser()
    except RuntimeError:
        folder = options.folder  # it starts with a tilde, but names nobody's home
    try:
        if folder.exists() and not folder.is_dir():
            raise SystemExit(f"{folder} is a file. Name a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for notebook in course:
            target, ours = folder / notebook.name, notebook.read_bytes()
            there = target.exists()
            if there and target.read_bytes() == ours:
                continue
            if there and not options.overwrite:
                print(f"Kept your {target}, which differs from ours. --overwrite replaces it.")
                continue
            target.write_bytes(ours)
            copied += 1
            if there:
                print(f"Replaced your {target}")
    except OSError as error:
        raise SystemExit(
            f"Cannot write {error.filename or folder}: {error.strerror}. Name another folder."
        ) from None
    print(f"Copied {copied} of the {len(course)} notebooks to {folder}.")
    print(f"Open {course[0].name} there with JupyterLab, which the `notebook` extra installs.")


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    options.run(options)
