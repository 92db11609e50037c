"""`pepdex inspect`."""

from pathlib import Path

import click

from ..core.readers import inspect_file
from .arguments import PATH, json_option
from .printing import print_facts, print_json


@click.command("inspect")
@click.argument("file", type=PATH)
@json_option
def command(file: Path, as_json: bool) -> None:
    """Count what a spectrum or FASTA file holds, and what a search would skip."""
    (print_json if as_json else print_facts)(inspect_file(file))
