"""The errors for everything that has no bound, each with what to add."""

from __future__ import annotations

from collections.abc import Iterator

from wcc.flow import advice
from wcc.flow.facts import Point, PointKind
from wcc.link.image import Image
from wcc.support.diagnostics import Diagnostic, Span
from wcc.support.symbols import source_name
from wcc.wcet.code.nest import Loop
from wcc.wcet.code.routine import Body
from wcc.wcet.graph import Context, Program
from wcc.wcet.paths.search import Endless
from wcc.wcet.report.loops import header_span, source_span


class Faults:
    def __init__(self, program: Program, image: Image, library: str) -> None:
        self._foreign = image.symbols.keys() - image.functions.keys()
        self._library = library
        self.contexts = _with_abandoned(program)
        self._callers: dict[Context, list[tuple[Context, Span]]] = {}
        for context in self.contexts:
            nest = context.routine.body.nest
            for block, callee in [*((a.source.block, a.callee) for a in context.calls), *context.abandoned]:
                assert callee is not None
                self._callers.setdefault(callee, []).append((context, nest.last(block).span))

    def errors(self, endless: Endless | None) -> list[Diagnostic]:
        found: list[Diagnostic] = []
        for context in self.contexts:
            found += (
                each for visit in context.visits if visit.endless for each in self._loop(context, visit.loop)
            )
            found += (each for block in context.blind_calls for each in self._blind_call(context, block))
            if context.stack_bytes is None:
                found.append(_unbounded_stack(context))
        for context, cycle in endless.cycles if endless else ():
            found += self._loop(context, cycle.loop)
        for group in endless.recursions if endless else ():
            first = min(group, key=lambda context: context.routine.body.function.span)
            found.append(_recursion(_name(first), first.routine.body.function.span))
        return sorted(set(found), key=lambda each: (each.span, each.message))

    def _is_library(self, context: Context) -> bool:
        return bool(self._library) and context.routine.body.function.span.file.startswith(self._library)

    def _user_calls(self, context: Context) -> Iterator[tuple[Span, str]]:
        """The calls in the user's code that lead to a context of the library, with what they call."""
        pending, seen = [context], {context}
        while pending:
            callee = pending.pop()
            for caller, span in self._callers.get(callee, ()):
                if not self._is_library(caller):
                    yield span, _name(callee)
                elif caller not in seen:
                    seen.add(caller)
                    pending.append(caller)

    def _loop(self, context: Context, loop: Loop) -> Iterator[Diagnostic]:
        body = context.routine.body
        span = source_span(body, loop)
        if self._is_library(context):
            for call, name in self._user_calls(context):
                inner = "its loop" if name == _name(context) else f"a loop of '{_name(context)}'"
                message = f"this call of '{name}' has no known bound: {inner} depends on the arguments"
                yield Diagnostic("error", call, message, advice.library_loop_advice(body.symbol))
        elif span is None and (called := _repeated_call(body, loop)) is not None:
            yield _recursion(called.name, called.span)
        elif span is not None:
            hint = f'put _Pragma("loopbound min 0 max N") before the loop, or {advice.loop_advice(span)}'
            yield Diagnostic("error", span, "this loop has no known bound", hint)
        else:
            span = header_span(body, loop)
            hint = f"give it a marker and a flowrestriction, or {advice.goto_advice(span)}"
            yield Diagnostic("error", span, "this statement is repeated without a known bound", hint)

    def _blind_call(self, context: Context, block: int) -> Iterator[Diagnostic]:
        body = context.routine.body
        span, call = body.nest.last(block).span, body.calls[block]
        if foreign := [target for target in call.targets or () if target in self._foreign]:
            names = " or ".join(f"'{target}'" for target in foreign)
            message = f"{names} has no known bound: its code was not compiled by wccpy"
            yield Diagnostic("error", span, message, "compile its source together with the program")
        elif self._is_library(context):
            for place, name in self._user_calls(context):
                message = f"this call of '{name}' has no known bound: it calls through a function pointer"
                yield Diagnostic("error", place, message)
        else:
            message = "this indirect call has no known bound: its targets are not known"
            yield Diagnostic("error", span, message, advice.call_advice(span))


def _with_abandoned(program: Program) -> list[Context]:
    contexts = [context for context in program.contexts if not context.is_root]
    seen = set(contexts)
    for context in contexts:
        for callee in (*context.callees(), *(callee for _, callee in context.abandoned)):
            if callee not in seen:
                seen.add(callee)
                contexts.append(callee)
    return contexts


def _name(context: Context) -> str:
    return source_name(context.routine.body.symbol)


def _repeated_call(body: Body, loop: Loop) -> Point | None:
    """The start of a function, if the loop was made of its tail recursion."""
    points = (point for point in (*body.sites.blocks, *body.sites.edges) if point.kind is PointKind.CALLED)
    own = (point for point in points if source_name(point.function) == source_name(body.symbol))
    return next((point for point in own if body.sites.inside(point, loop)), None)


def _recursion(name: str, span: Span) -> Diagnostic:
    hint = (
        f'put a marker before the outermost call and add _Pragma("flowrestriction 1*{name} <= N*MARKER"), '
        f"or {advice.recursion_advice(name)}"
    )
    return Diagnostic("error", span, f"the recursion of '{name}' has no known bound", hint)


def _unbounded_stack(context: Context) -> Diagnostic:
    message = f"the stack use of '{_name(context)}' has no known bound: an array's size is not limited"
    hint = "test the size against a constant before the array is declared"
    return Diagnostic("error", context.routine.body.function.span, message, hint)
