"""Checks bounds that rest on stated ranges, modes, times, scopes and formulas against runs.

    python -m tools.stated_facts FIRST END [--peer "tricore-gcc -mcpu=tc1797"]

Each program needs its facts, and makes them as tight as they can be: its inputs reach the ends of their
ranges, and each time is the one that a first run has measured. One in three is bounded as an executable.
"""

import argparse
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

import wcc
from tools.benchmark.foreign import peer_executable
from wcc.targets.tricore.boards import load_board

LEVELS = ("0", "1", "2", "3", "s")
BOARDS = ("testboard", "tc1796", "tc1797", "tc275", "tc375")
TYPES = ("int", "unsigned", "short", "unsigned char", "volatile int", "volatile signed char")
CALLS = 4
UNMEASURED = "1 # to be measured"


class Writer:
    def __init__(self, random, is_binary):
        self.is_binary = is_binary
        self.random, self.parts, self.facts = random, [], ["format = 1"]
        self.settings = [[] for _ in range(CALLS)]
        """What `main` does before each call."""
        self.has_modes = random.random() < 0.5
        if self.has_modes:
            self.parts.append("int mode;")
            for mode in (0, 1):
                self.state("variable", name='"mode"', mode=f'"m{mode}"', min=mode, max=mode)
            for call, settings in enumerate(self.settings):
                settings.append(f"mode = {call % 2};")

    def state(self, table, **keys):
        self.facts += [f"[[{table}]]", *(f"{key} = {value}" for key, value in keys.items())]

    def name(self):
        self.parts.append("")
        return f"n{len(self.parts)}"

    def work(self):
        count = self.random.choice((1, 3, 40))
        lines = (
            "sink = data[sink & 63];",
            "data[sink & 63] += 3;",
            "sink += table[(sink * 37) & 1023];",
            "sink++;",
        )
        return " ".join(self.random.choice(lines) for _ in range(count))

    def variable(self):
        """An expression, which is at most its stated limit in each mode, and reaches that."""
        name, kind, random = self.name(), self.random.choice(TYPES), self.random
        declaration, path = random.choice(
            (
                (f"{kind} {name};", name),
                (f"struct {{ char pad; {kind} size[2]; }} {name};", f"{name}.size[1]"),
                (f"struct {{ {kind} size; int other; }} {name}[3];", f"{name}[2].size"),
            )
        )
        self.parts.append(declaration)
        stated = f'"{path.replace("[2]", "") if random.random() < 0.5 else path}"'
        limits = [random.randint(0, 9) for _ in range(2)]
        if self.has_modes and random.random() < 0.5:
            for mode, most in enumerate(limits):
                self.state("variable", name=stated, mode=f'"m{mode}"', min=0, max=most)
        else:
            limits[1] = limits[0]
            self.state("variable", name=stated, min=0, max=limits[0])
        for call, settings in enumerate(self.settings):
            settings.append(
                f"{path} = {limits[call % 2] if call < 2 else random.randint(0, limits[call % 2])};"
            )
        return path

    def function(self, parameters, body):
        name = self.name()
        self.parts.append(f"__attribute__((noipa)) void {name}({parameters}) {{ {body} }}")
        return name

    def spin(self, parameters="void", start=""):
        """A function whose loop nothing in the code limits, and the variable that counts it down."""
        left = self.name()
        self.parts.append(f"volatile int {left};")
        return self.function(
            parameters, f"{start.format(left)}\nwhile ({left}-- > 0) {{ {self.work()} }}\n"
        ), left

    def statement(self, depth):
        random = self.random
        kinds = ["work", "routine", "wait", "caller", "formula", "range", *["range", "if"] * (depth < 2)]
        kinds += [] if self.is_binary else ["nest", "nest"]
        kind, passes = random.choice(kinds), random.randint(1, 12)
        inner = (
            "".join(self.statement(depth + 1) for _ in range(random.randint(1, 2)))
            if depth < 2 and kind in ("range", "if")
            else self.work()
        )
        if kind == "range":
            return f"for (int i = 0; i < (int){self.variable()}; i++) {{ {inner} }}\n"
        if kind == "if":
            return f"if ({'mode' if self.has_modes else self.variable()} > 0) {{ {inner} }}\n"
        if kind == "formula":
            factor = random.randint(1, 3)
            name, _ = self.spin("int *p, int a, short b", f"{{}} = (a + b) * {factor} / 2;")
            self.state("loop", function=f'"{name}"', max=f'"(a + b) * {factor} / 2"')
            return f"{name}(data, {self.variable()}, {passes - 3});\n"
        if kind == "work":
            return inner + "\n"
        if kind == "nest":
            left = self.name()
            self.parts.append(f"volatile int {left};")
            limit = random.choice(({"time": UNMEASURED}, {"entry": '"task"', "max": passes}))
            self.state("loop", file='"a.c"', line=f"@{left}", **limit)
            spin = random.choice(
                (f"while ({left}-- > 0) {{ {inner} }}", f"do {{ {inner} }} while (--{left} > 0);")
            )
            start = f"{left} = {passes};"
            return f"{start} for (int i = 0; i < 9; i++) {{\n{spin} // @{left};\n{start} }}\n"
        name, left = self.spin()
        if kind == "routine":
            self.state("function", name=f'"{name}"', cycles=UNMEASURED, stack=64)
        elif kind == "wait":
            self.state("loop", function=f'"{name}"', time=UNMEASURED)
        else:
            caller = self.function("void", f"{left} = {passes // 2}; {name}();")
            self.state("loop", function=f'"{name}"', caller=f'"{caller}"', max=passes // 2)
            self.state("loop", function=f'"{name}"', entry='"task"', max=passes)
            return f"{caller}(); {left} = {passes}; {name}();\n"
        return f"{left} = {passes}; {name}();\n"


def program(seed, is_binary):
    """Its source, and the lines of its facts file."""
    writer = Writer(Random(seed), is_binary)
    body = "".join(writer.statement(0) for _ in range(writer.random.randint(1, 4)))
    calls = "\n".join(" ".join(settings) + " task();" for settings in writer.settings)
    head = "volatile int sink; int data[64]; const int table[1024] = {1, 5, 9};"
    task = f"__attribute__((noipa)) void task(void) {{\n{body}}}"
    text = "\n".join((head, *writer.parts, task, f"int main(void) {{\n{calls}\nreturn 0; }}\n"))

    def line_of(mark):
        return str(text.count("\n", 0, text.index(f"{mark[0]};")) + 1)

    return text, [re.sub(r"@\w+", line_of, line) for line in writer.facts]


def check(seed, folder, peer=None):
    """The bound over the longest call, and the complaints."""
    source, facts, output = (Path(folder, str(seed), f"a.{suffix}") for suffix in ("c", "toml", "elf"))
    is_binary = bool(peer) or seed % 3 == 0
    text, lines = program(seed, is_binary)
    source.parent.mkdir(exist_ok=True)
    source.write_text(text)
    level, board = (
        LEVELS[seed % len(LEVELS)],
        "testboard" if peer else BOARDS[seed // len(LEVELS) % len(BOARDS)],
    )
    if peer:
        peer_executable(f"{peer} -O{level} -g", [str(source)], load_board(), output)
    elif is_binary:
        output.write_bytes(wcc.compile(source, level=level, board=board, debug=True).elf)
    for _ in range(2):
        facts.write_text("\n".join(lines))
        given = output if is_binary else source
        result = wcc.compile(given, level=level, board=board, wcet=True, entries=["task"], facts=facts)
        run = result.run()
        if not _take_times(lines, (*run.violations, *run.warnings)):
            break
    faults = [str(each) for each in (*run.warnings, *run.violations)]
    return result.entries[0].wcet / run.observed["task"].max, faults


def _take_times(lines, complaints):
    """Returns whether any was missing."""
    before = lines[:]
    for each in complaints:
        if took := re.search(r"(?:a call took|went on for) ([\d,]+)", each.message):
            rows = range(each.span.line, len(lines))
            row = next(row for row in rows if lines[row].startswith(("time", "cycles")))
            lines[row] = lines[row].replace(UNMEASURED, took[1].replace(",", ""))
    return lines != before


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    parser.add_argument("--peer")
    parser.add_argument("--keep")
    arguments, outcomes, ratios = parser.parse_args(), Counter(), []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.end):
            try:
                ratio, faults = check(seed, arguments.keep or folder, arguments.peer)
                ratios.append(ratio)
                outcome = "faulty" if faults else "safe"
            except wcc.MissingBound as failure:
                outcome, faults = "no bound", [str(failure)]
            outcomes[outcome] += 1
            if faults:
                print(seed, outcome, *faults, flush=True)
    ratios.sort()
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    if ratios:
        mean, median = sum(ratios) / len(ratios), ratios[len(ratios) // 2]
        print(f"bound over observed: mean {mean:.2f}, median {median:.2f}, worst {ratios[-1]:.2f}")
    return int("faulty" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
