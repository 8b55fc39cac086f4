"""Finds plugins by file, module or entry point, and reads the passes that they declare."""

from __future__ import annotations

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from wcc.compiler.faults import PluginError, plugin_failure
from wcc.plugin.declaring import Pass
from wcc.support.diagnostics import NOWHERE, Span
from wcc.support.files import read_bytes
from wcc.support.spelling import did_you_mean

ENTRY_POINT_GROUP = "wccpy.plugins"


def installed() -> dict[str, str]:
    """The module of each plugin that an installed package announces, by the plugin's name."""
    from importlib.metadata import entry_points

    found = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.module for point in sorted(found, key=lambda point: point.name)}


def load(plugin: str | ModuleType | Pass) -> list[Pass]:
    """Its passes, in the order in which it defines them."""
    if isinstance(plugin, Pass):
        return [plugin]
    if not isinstance(plugin, ModuleType):
        plugin = os.fspath(plugin)
        is_file = plugin.endswith(".py") or os.sep in plugin or "/" in plugin
        plugin = _run_file(plugin) if is_file else _import(plugin)
    passes = list({id(value): value for value in vars(plugin).values() if isinstance(value, Pass)}.values())
    if not passes:
        place = Span(getattr(plugin, "__file__", None) or plugin.__name__, 0, 0)
        raise PluginError.at(place, "this plugin declares no pass", "decorate a function with @hir_pass")
    return passes


def _run_file(path: str) -> ModuleType:
    """A file is run anew for each compilation, so that none sees what another has left in it."""
    source = read_bytes(path)
    module = ModuleType(f"wccpy_plugin_{os.urandom(6).hex()}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as failure:
        raise _cannot_load(path, path, failure) from failure
    finally:
        del sys.modules[module.__name__]
    return module


def _import(name: str) -> ModuleType:
    known = installed()
    path = ""
    try:
        spec = find_spec(known.get(name, name))
    except (ImportError, ValueError):
        spec = None
    except Exception as failure:
        raise _cannot_load(name, path, failure) from failure
    if spec is None:
        hint = did_you_mean(name, known) or "give a .py file, a module or the name of an installed plugin"
        raise PluginError.at(NOWHERE, f"there is no plugin '{name}'", hint)
    try:
        return import_module(spec.name)
    except (Exception, SystemExit) as failure:
        raise _cannot_load(name, spec.origin or "", failure) from failure


def _cannot_load(name: str, path: str, failure: BaseException) -> PluginError:
    problem = failure.msg if isinstance(failure, SyntaxError) else str(failure)
    return plugin_failure(
        path, f"cannot load the plugin '{name}': {type(failure).__name__}: {problem}", failure
    )
