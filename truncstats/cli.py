"""The ``truncstats`` command."""

import argparse
import errno
from collections.abc import Sequence
from pathlib import Path

from truncstats import __version__
from truncstats.errors import DataError
from truncstats.io.read_table import bytes_of

_LOCAL = ("localhost", "127.0.0.1")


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
        metavar="HOST:PORT",
        help="a name by which visitors reach this computer; may be repeated",
    )
    serve.add_argument("--show", action="store_true", help="open a browser")
    serve.set_defaults(run=_serve)
    return parser


def _serve(options: argparse.Namespace) -> None:
    try:
        file = None if options.file is None else (str(options.file), bytes_of(options.file))
    except DataError as error:
        raise SystemExit(str(error)) from None
    # Imported late, so that --help answers at once.
    import panel as pn

    from truncstats.dashboard.page import served_page

    hosts = [f"{host}:{options.port}" for host in (*_LOCAL, options.address)]
    try:
        pn.serve(
            lambda: served_page(file),
            port=options.port,
            address=options.address,
            websocket_origin=[*hosts, *options.allow_websocket_origin],
            show=options.show,
            title="truncstats",
        )
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        remedy = "Choose another with --port." if taken else "Check --address and --port."
        raise SystemExit(
            f"Cannot listen on port {options.port}: {error.strerror}. {remedy}"
        ) from None


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    options.run(options)
