"""Spells expressions, with only the parentheses and casts that C needs."""

from __future__ import annotations

from typing import TypeAlias

from wcc.hir import nodes as hir
from wcc.hir.nodes import Expr
from wcc.hir.printer import literals
from wcc.hir.printer.assembly import result_variables
from wcc.hir.printer.names import Namespace
from wcc.hir.printer.symbols import Symbols, is_string_literal, prototype
from wcc.hir.program import Function, Variable
from wcc.hir.types import INT, ArrayType, FloatType, FunctionType, IntType, PointerType, RecordType, Type
from wcc.hir.typing_rules import bit_width, same_representation

Text: TypeAlias = tuple[str, int]
"""C text, and how tightly its outermost operator binds."""

_LEVELS = (",", "=", "?", "||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_BINDING = {op: level for level, ops in enumerate(_LEVELS) for op in ops.split()}
COMMA, ASSIGNMENT, CONDITIONAL = range(3)
PREFIX, POSTFIX = len(_LEVELS), len(_LEVELS) + 1
_CONFUSING = ("|", "^", "&", "<<", ">>")
"""Readers expect parentheses around the operands of these."""


def bound(text: Text, level: int) -> str:
    return text[0] if text[1] >= level else f"({text[0]})"


class ExpressionPrinter:
    def __init__(self, symbols: Symbols, function: Function) -> None:
        self._symbols, self._types, self._function = symbols, symbols.types, function
        self.identifiers = Namespace(outer=symbols.identifiers)
        self.locals: dict[Variable, str] = {}
        self.results = result_variables(function.body)

    def local(self, variable: Variable) -> str:
        if variable not in self.locals:
            self.locals[variable] = self.identifiers.new(variable.name or "unnamed")
        return self.locals[variable]

    def at(self, expr: Expr, level: int = COMMA) -> str:
        return bound(self.text(expr), level)

    def converted(self, expr: Expr, type: Type) -> str:
        """`expr` where C converts it to `type` by itself."""
        arithmetic = (IntType, FloatType)
        if (
            isinstance(expr, hir.Cast)
            and isinstance(expr.operand.type, arithmetic)
            and expr.type == type.unqualified
        ):
            return self.at(expr.operand if isinstance(type, arithmetic) else expr, ASSIGNMENT)
        if isinstance(expr, hir.Cast) and self._only_qualifies(expr.operand.type, type):
            return self.at(expr.operand, ASSIGNMENT)
        if isinstance(expr, hir.IntConst) and isinstance(type, IntType) and abs(expr.value) <= 0xFFFF:
            return str(expr.value)
        return bound(self._as_type(self.text(expr), expr.type, type), ASSIGNMENT)

    def _only_qualifies(self, old: Type, new: Type) -> bool:
        if not isinstance(old, PointerType) or not isinstance(new, PointerType):
            return False
        adds = old.target.const <= new.target.const and old.target.volatile <= new.target.volatile
        return (
            adds
            and isinstance(new.target, (IntType, FloatType, RecordType))
            and self._types.same(old.target, new.target)
        )

    def _cast(self, text: Text, type: Type) -> Text:
        return f"({self._types.declare(type.unqualified)}){bound(text, PREFIX)}", PREFIX

    def _as_type(self, text: Text, have: Type, want: Type) -> Text:
        """Mend a difference in type that the HIR allows and C does not."""
        if self._types.same(have, want) or not isinstance(want, (PointerType, RecordType)):
            return text
        if isinstance(want, PointerType):
            return self._cast(text, want)
        old, new = self._types.declare(have.unqualified, "from"), self._types.declare(want.unqualified, "to")
        return f"(union {{ {old}; {new}; }}){{{bound(text, ASSIGNMENT)}}}.to", POSTFIX

    def _as_lvalue(self, text: Text, have: Type, want: Type) -> Text:
        if self._types.same(have, want):
            return text
        return "*" + self._cast(("&" + bound(text, PREFIX), PREFIX), PointerType(want))[0], PREFIX

    def _operand(self, expr: Expr, level: int) -> str:
        """An operand of arithmetic, which C promotes by itself."""
        if (
            isinstance(expr, hir.Cast)
            and expr.type == INT
            and isinstance(source := expr.operand.type, IntType)
        ):
            width = bit_width(expr.operand) or 8 * source.size
            if width < 8 * INT.size:
                return self.at(expr.operand, level)
        if bit_width(expr) is not None and expr.type.unqualified != INT:
            return bound(self._cast(self.text(expr), expr.type), level)
        return self.at(expr, level)

    def text(self, expr: Expr) -> Text:
        type = expr.type
        match expr:
            case hir.VarRef(variable):
                if not variable.static:
                    return self._as_lvalue((self.local(variable), POSTFIX), variable.type, type)
                declared = self._symbols.declared[variable]
                return self._as_lvalue((self._symbols.reference(variable), POSTFIX), declared, type)
            case hir.IntConst(value):
                if not isinstance(type, IntType):
                    return self._cast((f"{value:#x}" if value else "0", POSTFIX), type)
                return literals.integer(value, type), PREFIX if value < 0 else POSTFIX
            case hir.FloatConst(number) if isinstance(type, FloatType):
                text = literals.real(number, type), PREFIX
                return self._cast(text, type) if type.name == "long double" else text
            case hir.FunctionRef(function):
                return self._as_type(
                    (self._symbols.names[function], POSTFIX), PointerType(prototype(function)), type
                )
            case hir.Deref(pointer):
                return "*" + bound(self._pointer_to(pointer, type), PREFIX), PREFIX
            case hir.Index(pointer, index):
                return (
                    f"{bound(self._pointer_to(pointer, type), POSTFIX)}[{self._operand(index, COMMA)}]",
                    POSTFIX,
                )
            case hir.Member():
                return self._member(expr)
            case hir.AddressOf(operand):
                return self._address(operand, type)
            case hir.Cast(operand):
                return self._cast(self.text(operand), type)
            case hir.Unary(op, operand):
                inner = self._operand(operand, PREFIX)
                return op + (f"({inner})" if inner[0] == "-" else inner), PREFIX
            case hir.Binary() | hir.Compare() | hir.Logical():
                return self._binary(expr)
            case hir.Conditional(condition, then, otherwise):
                a, b = (self._arm(arm, type) for arm in (then, otherwise))
                return f"{self.at(condition, CONDITIONAL + 1)} ? {a} : {b}", CONDITIONAL
            case hir.Comma(left, right):
                return f"{self.at(left)}, {self.at(right, ASSIGNMENT)}", COMMA
            case hir.Assign(target, source):
                return f"{self.at(target, PREFIX)} = {self.converted(source, target.type)}", ASSIGNMENT
            case hir.Update():
                return self._update(expr)
            case hir.Call():
                return self._call(expr)
        assert isinstance(expr, hir.Intrinsic)
        return self._intrinsic(expr), POSTFIX

    def _arm(self, arm: Expr, type: Type) -> str:
        if isinstance(type, (PointerType, RecordType)):
            return bound(self._as_type(self.text(arm), arm.type, type), CONDITIONAL)
        if isinstance(type, IntType) and type.rank < INT.rank:
            return self.at(arm, CONDITIONAL)
        return self._operand(arm, CONDITIONAL)

    def _pointer_to(self, pointer: Expr, target: Type) -> Text:
        assert isinstance(pointer.type, PointerType)
        have = pointer.type.target
        is_alike = (
            self._types.same(have, target) and have.size == target.size and have.volatile >= target.volatile
        )
        return self.text(pointer) if is_alike else self._cast(self.text(pointer), PointerType(target))

    def _member(self, expr: hir.Member) -> Text:
        record = expr.record
        assert isinstance(record.type, RecordType)
        name, declared = self._types.member(record.type.record, expr.field)
        if isinstance(record, hir.Deref):
            text = f"{bound(self._pointer_to(record.pointer, record.type), POSTFIX)}->{name}"
        else:
            text = f"{self.at(record, POSTFIX)}.{name}"
        return self._as_lvalue((text, POSTFIX), declared, expr.type)

    def _address(self, operand: Expr, type: Type) -> Text:
        assert isinstance(type, PointerType)
        own, text = operand.type, self.text(operand)
        if isinstance(own, ArrayType) and self._types.same(own.element, type.target):
            own = own.element
        else:
            text = "&" + bound(text, PREFIX), PREFIX
        if isinstance(operand, hir.VarRef) and not is_string_literal(operand.variable):
            stored = operand.variable.type
            own = stored.element if isinstance(stored, ArrayType) and own is not operand.type else own
        is_alike = self._types.same(own, type.target) and own.size == type.target.size
        return text if is_alike and own.const <= type.target.const else self._cast(text, type)

    def _binary(self, expr: hir.Binary | hir.Compare | hir.Logical) -> Text:
        level, left, right = _BINDING[expr.op], expr.left, expr.right
        least = PREFIX if expr.op in _CONFUSING else _BINDING["&&"] + 1 if expr.op == "||" else level
        is_chain = isinstance(left, (hir.Binary, hir.Logical)) and left.op == expr.op
        first = self._operand(left, level if is_chain else least)
        if (
            isinstance(left.type, PointerType)
            and isinstance(right.type, PointerType)
            and type(expr) is not hir.Logical
        ):
            second = bound(self._as_type(self.text(right), right.type, left.type), level + 1)
        else:
            second = self._operand(right, max(least, level + 1))
        text = f"{first} {expr.op} {second}", level
        return self._as_type(text, left.type, expr.type)

    def _update(self, expr: hir.Update) -> Text:
        op, value = expr.op, expr.value
        if op in ("+", "-") and isinstance(value, (hir.IntConst, hir.FloatConst)) and value.value == 1:
            if expr.postfix:
                return f"{self.at(expr.target, POSTFIX)}{op}{op}", POSTFIX
            return f"{op}{op}{self.at(expr.target, PREFIX)}", PREFIX
        text = f"{self.at(expr.target, PREFIX)} {op}= {self._operand(value, ASSIGNMENT)}", ASSIGNMENT
        if not expr.postfix:
            return text
        # Only a pointer to a variable-length array steps by more than one, and its step has no effects.
        return f"({text[0]}) {'-' if op == '+' else '+'} {self.at(value, PREFIX)}", _BINDING["+"]

    def _call(self, expr: hir.Call) -> Text:
        callee, signature = expr.callee, expr.signature
        seen = callee.type
        text = self.text(callee)
        if isinstance(callee, hir.FunctionRef):
            own = prototype(callee.function)
            text, seen = (self._symbols.names[callee.function], POSTFIX), PointerType(own)
            if _fits(own, expr):
                signature = own
        text = self._as_type(text, seen, PointerType(signature))
        params = signature.params if signature.prototyped else ()
        args = [self.converted(arg, param) for arg, param in zip(expr.args, params, strict=False)]
        args += [self._operand(arg, ASSIGNMENT) for arg in expr.args[len(params) :]]
        return self._as_type(
            (f"{bound(text, POSTFIX)}({', '.join(args)})", POSTFIX), signature.result, expr.type
        )

    def _intrinsic(self, expr: hir.Intrinsic) -> str:
        args = ", ".join(self.at(arg, ASSIGNMENT) for arg in expr.args)
        if expr.name in ("asm_left", "asm_repeats"):
            return "0"
        if expr.name == "asm_result":
            return self.local(self.results[expr][0])
        if expr.name == "va_start":
            name, last = self.identifiers.new("unnamed"), self.local(self._function.params[-1])
            return f"({{ __builtin_va_list {name}; __builtin_va_start({name}, {last}); (char *){name}; }})"
        if expr.name == "clz":
            name = self.identifiers.new("bits")
            return f"({{ unsigned {name} = {args}; {name} ? __builtin_clz({name}) : 32; }})"
        return f"__builtin_{expr.name}{'f' * (expr.name == 'fabs' and expr.type.size == 4)}({args})"


def _fits(type: FunctionType, call: hir.Call) -> bool:
    """Whether the call passes and gets its values just as it would under this prototype."""
    named = call.args[: len(type.params)] if type.variadic else call.args
    pairs = [(type.result, call.type), *zip(type.params, (arg.type for arg in named), strict=False)]
    is_counted = (
        type.prototyped and len(named) == len(type.params) and type.variadic == call.signature.variadic
    )
    return is_counted and all(same_representation(a, b) for a, b in pairs)
