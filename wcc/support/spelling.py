"""Suggests what a misspelt name was meant to be."""

from __future__ import annotations

from collections.abc import Iterable


def closest(word: str, candidates: Iterable[str], likeness: float = 0.75) -> str | None:
    import difflib  # slow to import, and needed only for a message

    return next(iter(difflib.get_close_matches(word[:100], list(candidates), 1, likeness)), None)


def did_you_mean(word: str, candidates: Iterable[str]) -> str:
    """A hint for a diagnostic, or an empty string if nothing is close."""
    match = closest(word, candidates)
    return f"did you mean '{match}'?" if match else ""
