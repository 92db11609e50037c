"""The one exception that pepdex raises for a mistake that its user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class PepdexError(ValueError):
    """A bad file, setting or request.

    `code` is a stable name for programs, `message` a sentence for people, and `field` the setting or the part of a
    request that is at fault, such as `variable[0]`.
    """

    def __init__(self, code: str, message: str, field: str | None = None) -> None:
        super().__init__(code, message, field)
        self.code = code
        self.message = message
        self.field = field

    def __str__(self) -> str:
        return self.message

    def within(self, parent: str) -> "PepdexError":
        """The same error, with its field named from one level further out."""
        return PepdexError(self.code, self.message, f"{parent}.{self.field}" if self.field else parent)


def quoted(text: object) -> str:
    """A user's text for a message: escaped, and short enough to read."""
    shown = str(text)
    return repr(shown if len(shown) <= 80 else shown[:77] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    spellings = {name.lower(): name for name in known}
    nearest = get_close_matches(word[:80].lower(), spellings, n=1)
    return f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
