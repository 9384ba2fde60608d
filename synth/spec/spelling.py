"""Words as people spell them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

_LONGEST_SHOWN = 60


def squash(word: str) -> str:
    """What is left of a word without case, spaces and punctuation: `Low-Pass` and `low pass` are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", word).casefold())


def suggestion(word: str, known: Iterable[str]) -> str:
    """`did you mean X? ` for the nearest known word, or nothing where none is near."""
    squashed = {squash(name): name for name in known}
    nearest = difflib.get_close_matches(squash(word)[:_LONGEST_SHOWN], squashed, n=1)
    return f"did you mean {squashed[nearest[0]]}? " if nearest else ""


def shown(value: object) -> str:
    """A user's value for a message: quoted, on one line and not too long."""
    try:
        text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:  # Python refuses to print a whole number of thousands of digits.
        return "the number"
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."


def either(options: Sequence[str]) -> str:
    return " or ".join(filter(None, (", ".join(options[:-1]), options[-1])))
