"""Compiles programs of several shapes at one size and at ten times that, and prints how the time grows.

Times are CPU seconds without Python's start-up, which would hide growth. The exit status is 1 if a shape
grows by more than the limit.

example: python -m tools.scaling --config="-O2 --wcet" --only loops,branches
"""

from __future__ import annotations

import argparse
import shlex
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import wcc
from tools.limits import rare_collections
from wcc.driver.arguments import parse

FACTOR = 10
_DATA = "volatile int sensor;\nint data[64], table[64], total;\n"
_START = "int main(void)\n{\nint a = sensor, b = sensor, c = sensor;\n"
_END = "return a + b + c;\n}\n"


def _straight(n: int) -> str:
    return f"a += data[{n % 64}] * b; table[{n * 7 % 64}] = a ^ {n}; b = (b >> 1) + c; c -= table[b & 63];\n"


def _branch(n: int) -> str:
    return (
        f"if (data[{n % 64}] > a) {{ a += b * {n + 2}; total++; }} else {{ b ^= c; table[{n % 61}] = a; }}\n"
    )


def _loop(n: int) -> str:
    return f"for (int i = 0; i < {20 + n % 40}; i++) {{ a += data[i] * b; if (a > {n}) table[i] = c++; }}\n"


def _one_function(statement: Callable[[int], str]) -> Callable[[int], str]:
    return lambda size: _START + "".join(map(statement, range(size))) + _END


def _function(n: int, last: str = "") -> str:
    return f"int f{n}(int a, int b)\n{{\nint c = sensor;\n{_loop(n)}{_branch(n)}{last}{_END}"


def _functions(size: int) -> str:
    return "".join(map(_function, range(size))) + _one_function(lambda n: f"a += f{n}(a, b);\n")(size)


def _call_tree(size: int) -> str:
    def calls(n: int) -> str:
        return "".join(f"b += f{child}(c, a);\n" for child in (2 * n + 1, 2 * n + 2) if child < size)

    return "".join(_function(n, calls(n)) for n in reversed(range(size))) + f"{_START}a = f0(b, c);\n{_END}"


def _switch(size: int) -> str:
    cases = "".join(f"case {n + n // 8 * 50}: {_straight(n)} break;\n" for n in range(size))
    return f"{_START}switch (sensor) {{\n{cases}}}\n{_END}"


def _live_values(size: int) -> str:
    """All are live at once, so nearly all are spilled."""
    loads = "".join(f"int v{n} = sensor;\n" for n in range(size))
    uses = "".join(f"if (v{n} > b) a += v{n * 7 % size} * c; else total = a;\n" for n in range(size))
    return _START + loads + uses + _END


def _variables(size: int) -> str:
    variables = "".join(f"int g{n}, *p{n} = &g{n};\n" for n in range(size))
    return variables + _one_function(lambda n: f"a += *p{n}; g{n * 7 % size} = a; p{n} = p{n * 3 % size};\n")(
        size
    )


SHAPES: Mapping[str, Callable[[int], str]] = {
    "functions": _functions,
    "call-tree": _call_tree,
    "straight": _one_function(_straight),
    "branches": _one_function(_branch),
    "loops": _one_function(_loop),
    "switch": _switch,
    "live-values": _live_values,
    "variables": _variables,
}


def _seconds(text: str, words: Sequence[str]) -> tuple[float, Mapping[str, float]]:
    """In all, and by pass."""
    with tempfile.TemporaryDirectory() as folder, rare_collections():
        path = Path(folder, "shape.c")
        path.write_text(_DATA + text)
        request = parse([*words, str(path)])
        start = time.process_time()
        built = wcc.compile(request.inputs, request.options)
        assert built.elf
        return time.process_time() - start, built.seconds


def main(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tools.scaling", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--config", type=shlex.split, default=["-O2"], metavar="OPTIONS")
    parser.add_argument("--only", type=lambda text: text.split(","), default=SHAPES, help=", ".join(SHAPES))
    parser.add_argument("--size", type=int, default=40, help="statements or functions of the smaller program")
    parser.add_argument("--limit", type=float, default=15, help="the growth that is allowed")
    arguments = parser.parse_args(words)
    if unknown := [name for name in arguments.only if name not in SHAPES]:
        parser.error(f"there is no shape '{unknown[0]}'")
    print(f"{'shape':12} {'small s':>8} {'large s':>8} {'growth':>7}  the pass furthest above linear growth")
    worst = 0.0
    for name in arguments.only:
        text = SHAPES[name](arguments.size)
        small, before = min((_seconds(text, arguments.config) for _ in range(2)), key=lambda each: each[0])
        large, after = _seconds(SHAPES[name](FACTOR * arguments.size), arguments.config)
        stage = max(after, key=lambda each: after[each] - FACTOR * before.get(each, 0))
        detail = f"{stage}: {before.get(stage, 0):.3f} to {after[stage]:.3f} s"
        print(f"{name:12} {small:8.3f} {large:8.3f} {large / small:7.1f}  {detail}", flush=True)
        worst = max(worst, large / small)
    return int(worst > arguments.limit)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
