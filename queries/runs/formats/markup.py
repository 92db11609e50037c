"""XML as strings, so that a large document is written as it is made."""

import re

_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def text(value: object) -> str:
    """A value as character data. A character that XML cannot hold becomes the replacement character."""
    if isinstance(value, str):
        return _SPECIAL.sub(lambda found: _ENTITIES.get(found[0], "\ufffd"), value)
    return str(value).lower() if isinstance(value, bool) else str(value)


def opening(tag: str, /, **attributes: object) -> str:
    """A start tag. An attribute that is None is left out."""
    written = [f' {name}="{text(value)}"' for name, value in attributes.items() if value is not None]
    return f"<{tag}{''.join(written)}>"


def element(tag: str, /, *children: str, **attributes: object) -> str:
    """A whole element, around children that are markup already."""
    start, content = opening(tag, **attributes), "".join(children)
    if not content:
        return f"{start[:-1]}/>\n"
    return f"{start}\n{content}</{tag}>\n" if content[0] == "<" else f"{start}{content}</{tag}>\n"
