"""`pepdex lookup`."""

from pathlib import Path

import click
from msgspec.structs import astuple

from .arguments import index_argument, json_option
from .printing import note, print_json, print_rows


@click.command("lookup")
@index_argument
@click.argument("sequence")
@click.option("--decoys", is_flag=True, help="Look in the decoys too.")
@json_option
def command(index: Path, sequence: str, decoys: bool, as_json: bool) -> None:
    """List the proteins that hold SEQUENCE, whatever the enzyme. I and L count as the same."""
    from ..queries.engine import Engine
    from ..queries.results import Occurrence

    found = Engine.open(index).find_peptide(sequence, decoys=decoys)
    if as_json:
        print_json(found)
    elif found:
        print_rows(Occurrence.__struct_fields__, map(astuple, found))
    else:
        note(f"No protein holds {sequence}.")
