"""The errors that users see, and help with wording them."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the remedy."""


class InputWarning(UserWarning):
    """The input can be used, but a part of it was left out, or it may not mean what was intended."""


class CheckError(RuntimeError):
    """A run could not go on, or could not vouch for its result, so it stopped."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Offer the choice nearest to a mistyped word, or else list them all."""
    known = list(choices)
    if nearest := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean {nearest[0]}?"
    return f"Choose from: {', '.join(known)}." if known else "There are none."
