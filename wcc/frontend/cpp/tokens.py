"""Splits text into preprocessing tokens, which carry the token types that pycparser's parser expects."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable
from itertools import accumulate

from wcc.support.diagnostics import CompileError, Span


class Token:
    __slots__ = ("column", "file", "line", "painted", "spaced", "type", "value")

    def __init__(self, type: str, value: str, file: str, line: int, column: int, spaced: bool) -> None:
        self.type = type
        self.value = value
        self.file = file
        self.line = line
        self.column = column
        self.spaced = spaced
        """White space comes before it."""
        self.painted = False
        """It named a macro inside that macro's own expansion, so it is never expanded."""

    @property
    def span(self) -> Span:
        return Span(self.file, self.line, self.column)

    @property
    def is_name(self) -> bool:
        return self.type == "ID" or self.value in KEYWORDS

    def replaced(self, type: str, value: str) -> Token:
        """Another token in this one's place."""
        return Token(type, value, self.file, self.line, self.column, self.spaced)


_PLAIN_KEYWORDS = """auto break case char const continue default do double else enum extern float for goto if
inline int long register restrict return short signed sizeof static struct switch typedef union unsigned void
volatile while typeof asm _Bool _Complex _Generic _Noreturn _Thread_local _Static_assert _Atomic _Alignof
_Alignas __int128"""
_GNU_SPELLINGS = {
    **{word: word.upper() for word in ("const", "volatile", "inline", "restrict", "signed", "typeof", "asm")},
    "attribute": "ATTRIBUTE",
    "alignof": "_ALIGNOF",
    "complex": "_COMPLEX",
}
KEYWORDS = {
    **{word: word.upper() for word in _PLAIN_KEYWORDS.split()},
    **{f"__{word}{tail}": type for word, type in _GNU_SPELLINGS.items() for tail in ("", "__")},
    "__extension__": "EXTENSION",
    "__thread": "_THREAD_LOCAL",
    "__builtin_offsetof": "OFFSETOF",
}

_PUNCTUATOR_TABLE = """( LPAREN ) RPAREN [ LBRACKET ] RBRACKET { LBRACE } RBRACE , COMMA . PERIOD ; SEMI
: COLON ... ELLIPSIS <<= LSHIFTEQUAL >>= RSHIFTEQUAL ++ PLUSPLUS -- MINUSMINUS -> ARROW && LAND || LOR
<< LSHIFT
>> RSHIFT <= LE >= GE == EQ != NE *= TIMESEQUAL /= DIVEQUAL %= MODEQUAL += PLUSEQUAL -= MINUSEQUAL &= ANDEQUAL
|= OREQUAL ^= XOREQUAL = EQUALS + PLUS - MINUS * TIMES / DIVIDE % MOD | OR & AND ~ NOT ^ XOR ! LNOT < LT > GT
? CONDOP # HASH ## PASTE <: LBRACKET :> RBRACKET <% LBRACE %> RBRACE %: HASH %:%: PASTE"""
PUNCTUATORS = dict(zip(_PUNCTUATOR_TABLE.split()[::2], _PUNCTUATOR_TABLE.split()[1::2], strict=True))

_BINARY_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
PRECEDENCE = {
    PUNCTUATORS[text]: level for level, texts in enumerate(_BINARY_LEVELS, 1) for text in texts.split()
}
"""How tightly each binary operator binds, by token type."""

_TOKEN = re.compile(
    r"""([ \t\f\v]*+)(
        [,;()\[\]{}\n]
      | (?:u8|[uUL])?(?:"(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?)
      | \.?[0-9](?:[eEpP][-+]|[\w.])*+
      | (?:[\w$]++|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})++
      | //[^\n]*+ | /\*(?s:.*?)(?:\*/|\Z)
      | \.\.\. | <<=? | >>=? | \+\+ | -- | -> | && | \|\| | [-+*/%&|^<>=!]= | \#\# | %:%: | <[:%] | [:%]> | %:
      | .
    )""",
    re.VERBOSE,
)
_SPLICE = re.compile(r"\\[ \t]*\n")
_TRIGRAPHS = dict(zip("=/'()!<>-", "#\\^[]|{}~", strict=True))


def classify(text: str) -> str:
    """The type of the token spelt `text`. What can be no token of C is `STRAY`."""
    if type := PUNCTUATORS.get(text) or KEYWORDS.get(text):
        return type
    if text[0] in "0123456789.":
        return "NUMBER"
    if text.isidentifier():
        return "ID"
    if text[:2] in ("//", "/*"):
        return "COMMENT"
    quoted = text.lstrip("uUL8")
    if quoted[0] in "\"'":
        closed = (
            len(quoted) > 1 and quoted[1:].replace("\\\\", "").replace("\\" + quoted[0], "")[-1:] == quoted[0]
        )
        return "STRAY" if not closed else "STRING" if quoted[0] == '"' else "CHARACTER"
    return "ID" if len(text) > 1 or text == "$" else "STRAY"


def replace_trigraphs(text: str) -> str:
    return re.sub(r"\?\?([=/'()!<>-])", lambda match: _TRIGRAPHS[match[1]], text)


def tokenize(text: str, file: str, swallowing: list[Span] | None = None) -> list[list[Token]]:
    """The logical lines of `text`, which ends in a newline. Empty ones are left out.

    `swallowing` gets the `//` comments that a backslash extends over a line of code.
    """
    pieces = _SPLICE.split(text)
    text = "".join(pieces) + "\n"
    # Offsets at which a backslash and newline were taken out, so that positions stay those of the file.
    cuts = [*accumulate(map(len, pieces[:-1])), len(text) + 1]
    splices = iter(cuts)
    next_splice = next(splices)
    types = {"\n": "NEWLINE"}
    lines: list[list[Token]] = []
    tokens: list[Token] = []
    line, before_line, offset, after_gap = 1, -1, 0, True
    for space, value in _TOKEN.findall(text):
        offset += len(space)
        while offset >= next_splice:
            line, before_line, next_splice = line + 1, max(before_line, next_splice - 1), next(splices)
        type = types.get(value) or types.setdefault(value, classify(value))
        if type == "NEWLINE":
            if tokens:
                lines.append(tokens)
                tokens = []
            line, before_line, after_gap = line + 1, offset, True
        elif type == "COMMENT":
            if value[1] == "*" and value[-1] != "/":
                raise CompileError.at(Span(file, line, offset - before_line), "unterminated comment")
            if next_splice < offset + len(value) and value[1] == "/" and swallowing is not None:
                joined = pieces[
                    bisect_left(cuts, offset + 2) + 1 : bisect_left(cuts, offset + len(value)) + 1
                ]
                if any(piece.partition("\n")[0].strip()[:2] not in ("", "//") for piece in joined):
                    swallowing.append(Span(file, line, offset - before_line))
            if "\n" in value:
                line, before_line = line + value.count("\n"), offset + value.rfind("\n")
            after_gap = True
        else:
            tokens.append(Token(type, value, file, line, offset - before_line, after_gap or space != ""))
            after_gap = False
        offset += len(value)
    return lines


def split(text: str) -> list[str]:
    """The spellings of the tokens in one line of text."""
    return [value for _, value in _TOKEN.findall(text)]


def spell(tokens: Iterable[Token]) -> str:
    return "".join(" " + token.value if token.spaced else token.value for token in tokens).lstrip()


def quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def unquote(literal: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", literal[literal.index('"') + 1 : -1])
