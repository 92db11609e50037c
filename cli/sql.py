"""`pepdex sql`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core.errors import PepdexError
from .arguments import PATH
from .printing import print_rows

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

FETCHED_ROWS = 2048


@click.command("sql")
@click.argument("folder", metavar="INDEX_OR_RESULTS", type=PATH)
@click.argument("statement")
def command(folder: Path, statement: str) -> None:
    """Run a DuckDB STATEMENT over the tables of an index or of a search's results. Try "SHOW TABLES"."""
    import duckdb

    from ..indexer.index import connect_index
    from ..queries.runs import connect_results, is_results

    if not statement.strip() or any("\ud800" <= letter <= "\udfff" for letter in statement):
        raise PepdexError("bad_sql", "The statement is empty, or is not valid text.")
    with connect_results(folder) if is_results(folder) else connect_index(folder) as connection:
        try:
            if connection.execute(statement) and connection.description:
                print_rows([column[0] for column in connection.description], _rows(connection))
        except (duckdb.ProgrammingError, duckdb.DataError) as error:
            raise PepdexError("bad_sql", str(error)) from None
        except duckdb.Error as error:
            raise PepdexError("sql_failed", str(error)) from None
        except RuntimeError as error:  # How DuckDB passes on Ctrl-C.
            raise error.__cause__ or error from None


def _rows(connection: "DuckDBPyConnection") -> Iterator[tuple[Any, ...]]:
    while rows := connection.fetchmany(FETCHED_ROWS):
        yield from rows
