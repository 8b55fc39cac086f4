"""How the symbols that a plan assigns and names meet those of the program."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from wcc.link.expressions import DOT, Name, Query, leaves
from wcc.link.gather import Gatherer
from wcc.link.locating import Holder
from wcc.link.module import Chunk
from wcc.link.plan import Assignment, OutputSection, Plan


def assigned_symbols(plan: Plan) -> set[str]:
    return {each.symbol for each in plan.assignments()} - {DOT}


def overriding_symbols(plan: Plan) -> set[str]:
    """Those whose assignment replaces a definition in the program."""
    tested = {
        each.name for each in plan.references() if isinstance(each, Query) and each.function == "DEFINED"
    }
    return {each.symbol for each in plan.assignments() if not each.provides} - tested - {DOT}


def named_symbols(plan: Plan) -> list[str]:
    names = (
        each.symbol if isinstance(each, Name) else each.name
        for each in plan.references()
        if isinstance(each, Name) or each.function == "DEFINED"
    )
    return [name for name in dict.fromkeys(names) if name != DOT]


def without_idle_provisions(plan: Plan, needed: Iterable[str], defines: Callable[[str], bool]) -> Plan:
    """Leave out each `PROVIDE` of a symbol that is not needed, or that something else defines."""
    provisions: dict[str, Assignment] = {}
    for each in plan.assignments():
        if each.provides and not defines(each.symbol):
            provisions.setdefault(each.symbol, each)
    rest = _filtered(plan, lambda each: False)
    for symbol in assigned_symbols(rest):
        provisions.pop(symbol, None)
    pending = [*needed, *(each.symbol for each in rest.references() if isinstance(each, Name))]
    wanted: set[Assignment] = set()
    for symbol in pending:
        if provision := provisions.pop(symbol, None):
            wanted.add(provision)
            pending += [each.symbol for each in leaves(provision.value) if isinstance(each, Name)]
    return _filtered(plan, wanted.__contains__)


def _filtered(plan: Plan, keeps: Callable[[Assignment], bool]) -> Plan:
    def stays(statement: object) -> bool:
        return not (isinstance(statement, Assignment) and statement.provides) or keeps(statement)

    steps = [
        step._replace(contents=list(filter(stays, step.contents)))
        if isinstance(step, OutputSection)
        else step
        for step in filter(stays, plan.steps)
    ]
    return plan._replace(steps=steps)


def holders(plan: Plan, gatherer: Gatherer) -> dict[str, Holder]:
    found = {}
    for symbol in filter(gatherer.defines, named_symbols(plan)):
        definition = gatherer.holder(symbol)
        labels = definition.labels if isinstance(definition, Chunk) else ()
        found[symbol] = Holder(definition.symbol, next((x.offset for x in labels if x.symbol == symbol), 0))
    return found
