"""`pepdex serve`."""

import os
from pathlib import Path

import click

from ..core.errors import PepdexError
from .arguments import PATH, paths_argument, port_option
from .printing import say
from .settings import read_text

TOKEN_VARIABLE = "PEPDEX_TOKEN"


@click.command("serve")
@paths_argument("indexes", "INDEX")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@port_option
@click.option("--state", type=PATH, metavar="FOLDER", help="Where jobs and their results are kept.")
@click.option("--token-file", type=PATH, metavar="FILE", help=f"Holds the token. Default: ${TOKEN_VARIABLE}.")
@click.option("--no-token", is_flag=True, help="Let anyone who can reach the address in.")
def command(
    indexes: list[Path], host: str, port: int, state: Path | None, token_file: Path | None, no_token: bool
) -> None:
    """Serve the page and the API until Ctrl-C. An address that other machines can reach needs a token."""
    if token_file and no_token:
        raise click.UsageError("Give --token-file or --no-token, not both.")
    token = None if no_token else _token(token_file)

    from ..server.serving import serve

    serve(indexes, host=host, port=port, state=state, token=token, no_token=no_token, ready=announce)


def announce(url: str) -> None:
    say(f"Serving on {url} (Ctrl-C stops)", bold=True)


def _token(path: Path | None) -> str | None:
    """Never from a flag, which every user of the machine could read."""
    if path is None:
        return os.environ.get(TOKEN_VARIABLE, "").strip() or None
    words = read_text(path).split()
    if len(words) != 1:
        raise PepdexError("bad_token", f"{path} must hold the token and nothing else, but has {len(words)} words.")
    return words[0]
