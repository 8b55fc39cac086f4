"""Turns a source file into tokens without preprocessing. The line table tells which `#if` arms were live."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set

from wcc.frontend.cpp.tokens import Token, spell, tokenize, unquote

PRAGMA = "PRAGMA"
"""The type of a token that holds a pragma's text."""

_CLOSERS = {"LPAREN": "RPAREN", "LBRACE": "RBRACE", "LBRACKET": "RBRACKET"}


def live_tokens(text: str, path: str, code_lines: Set[int]) -> list[Token]:
    groups: list[list[list[Token]]] = [[[]]]
    """The open conditionals, each with its arms so far."""
    never: list[bool] = [False]
    for line in tokenize(text, path):
        directive = line[1].value if line[0].type == "HASH" and len(line) > 1 else ""
        if directive in ("if", "ifdef", "ifndef"):
            groups.append([[]])
            never.append(spell(line[1:]) == "if 0")
        elif directive.startswith(("elif", "else")) and len(groups) > 1:
            groups[-1].append([])
        elif directive == "endif" and len(groups) > 1:
            arms = groups.pop()[never.pop() :]
            groups[-1][-1] += (token for arm in _chosen(arms, code_lines) for token in arm)
        elif directive == "pragma":
            groups[-1][-1].append(line[0].replaced(PRAGMA, spell(line[2:])))
        elif line[0].type != "HASH":
            groups[-1][-1] += line
    return list(_with_pragma_operators(groups[0][0]))


def _chosen(arms: list[list[Token]], code_lines: Set[int]) -> Iterable[list[Token]]:
    with_code = [arm for arm in arms if any(token.line in code_lines for token in arm)]
    return with_code or (arms if all(map(_is_balanced, arms)) else arms[:1])


def _is_balanced(tokens: Sequence[Token]) -> bool:
    try:
        matching_brackets(tokens)
    except ValueError:
        return False
    return True


def _with_pragma_operators(tokens: list[Token]) -> Iterator[Token]:
    resume = 0
    for index, token in enumerate(tokens):
        if token.value == "_Pragma" and [each.type for each in tokens[index + 1 : index + 4]] == [
            "LPAREN",
            "STRING",
            "RPAREN",
        ]:
            resume = index + 4
            yield token.replaced(PRAGMA, unquote(tokens[index + 2].value))
        elif index >= resume:
            yield token


def matching_brackets(tokens: Sequence[Token]) -> dict[int, int]:
    """The index that closes each opening bracket. Raises `ValueError` if they do not nest."""
    closing, opened, closers = {}, [], set(_CLOSERS.values())
    for index, token in enumerate(tokens):
        if token.type in _CLOSERS:
            opened.append(index)
        elif token.type in closers:
            if not opened or _CLOSERS[tokens[opened[-1]].type] != token.type:
                raise ValueError
            closing[opened.pop()] = index
    if opened:
        raise ValueError
    return closing
