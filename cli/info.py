"""`pepdex info`."""

from pathlib import Path

import click

from .arguments import index_argument, json_option
from .printing import print_facts, print_json


@click.command("info")
@index_argument
@click.option("--verify", is_flag=True, help="Check every byte against its checksum.")
@json_option
def command(index: Path, verify: bool, as_json: bool) -> None:
    """Describe an index: what it was built from, how, and what it holds."""
    from ..indexer.index import describe_index

    facts = describe_index(index, verify)
    if as_json:
        print_json(facts | {"verified": verify})
        return
    print_facts(
        {
            "name": facts["name"],
            "sources": [source["name"] for source in facts["sources"]],
            "built": f"{facts['created']} by pepdex {facts['pepdex_version']}, format {facts['format_version']}",
            "size": f"{facts['bytes'] / 1e6:,.1f} MB",
            **facts["parameters"],
            **facts["counts"],
            **({"verified": "every file matches its checksum"} if verify else {}),
        }
    )
