"""pycparser's syntax nodes and parser class, without the parts of that package that nothing here runs.

A plain import also builds pycparser's lexer and loads `subprocess` and `dataclasses`, which takes longer than
reading a typical source file. So the two modules are loaded privately, with stand-ins for those imports.
"""

from __future__ import annotations

import builtins
from importlib.machinery import PathFinder
from types import ModuleType, SimpleNamespace
from typing import Any

_UNUSED: dict[str, object] = {
    "dataclasses": SimpleNamespace(dataclass=lambda **options: lambda kind: kind),
    "ast_transforms": SimpleNamespace(fix_atomic_specifiers=None, fix_switch_cases=None),
    "c_lexer": SimpleNamespace(
        CLexer=lambda **options: SimpleNamespace(token=None, filename=""), Dialect=str, Token=object
    ),
}


def _load(name: str, stand_ins: dict[str, object]) -> ModuleType:
    package = PathFinder.find_spec("pycparser")
    spec = package and PathFinder.find_spec(f"pycparser.{name}", package.submodule_search_locations)
    if spec is None or spec.loader is None:
        raise ImportError(name)

    def import_module(wanted: str, *context: Any) -> object:
        return stand_ins.get(wanted) or __import__(wanted, *context)

    module = ModuleType(spec.name)
    vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_module}
    spec.loader.exec_module(module)
    return module


def _modules() -> tuple[Any, Any]:
    try:
        nodes = _load("c_ast", {})
        return nodes, _load("c_parser", _UNUSED | {"": SimpleNamespace(c_ast=nodes)}).CParser
    except (ImportError, AttributeError, TypeError):
        import pycparser

        return pycparser.c_ast, pycparser.CParser


c_ast, CParser = _modules()
