"""Splits C source into the pieces that the views colour."""

from __future__ import annotations

from pygments.lexers.c_cpp import CLexer
from pygments.token import Token

from wcc.views.plain import counted, printable

Piece = tuple[str, str]
"""A kind, which is empty for plain text, and the text."""

_KINDS = (
    (Token.Comment.Preproc, "directive"),
    (Token.Comment.PreprocFile, "directive"),
    (Token.Comment, "comment"),
    (Token.Keyword.Type, "type"),
    (Token.Keyword, "keyword"),
    (Token.Literal.String, "string"),
    (Token.Literal.Number, "number"),
    (Token.Name.Function, "function"),
)
_LONGEST_LINE = 400
_MOST_LINES = 20_000
"""A longer file stays plain, because lexing it would hold up the view."""


def highlighted(lines: list[str]) -> list[list[Piece]]:
    """The pieces of each line. They hold no control character."""
    shown = [printable(line[:_LONGEST_LINE].expandtabs(4)) for line in lines]
    rows = [[("", line)] for line in shown] if len(shown) > _MOST_LINES else _lexed(shown)
    for row, line in zip(rows, lines, strict=True):
        if len(line) > _LONGEST_LINE:
            row.append(("comment", f" … ({counted(len(line) - _LONGEST_LINE, 'more character')})"))
    return rows


def _lexed(shown: list[str]) -> list[list[Piece]]:
    rows: list[list[Piece]] = [[]]
    for _, token, text in CLexer().get_tokens_unprocessed("\n".join(shown) + "\n"):
        kind = next((name for family, name in _KINDS if token in family), "")
        for position, part in enumerate(text.split("\n")):
            if position:
                rows.append([])
            if part and rows[-1] and (rows[-1][-1][0] == kind or part.isspace()):
                rows[-1][-1] = (rows[-1][-1][0], rows[-1][-1][1] + part)
            elif part:
                rows[-1].append((kind, part))
    return rows[: len(shown)]
