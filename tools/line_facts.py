"""Checks that a `loopbound` pragma is never carried to a machine loop that exceeds it.

usage: python -m tools.line_facts FIRST END [--peer "tricore-gcc -mcpu=tc1797"] [--keep FOLDER]

Each seed gives a program whose loops depend on volatile data, so that only their pragmas bound them. The
pragmas are exact: they come from running the program here. It is compiled with -g at one of several levels,
by the peer or else by wccpy, and the executable is then bounded as foreign code and run.
"""

import argparse
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

import wcc
from tools.benchmark.foreign import peer_executable
from wcc.targets.tricore.boards import load_board

LEVELS = ("2", "s", "3", "1", "2", "0")
PEER_EXTRAS = ("", "", "-gno-column-info", "-gdwarf-2", "-funroll-loops", "-gdwarf-5", "-fpeel-loops")
KINDS = ("while", "do", "for", "endless", "flag", "and", "or", "primed", "counted", "macro")
TAPE = 600
PRELUDE = """\
#define SKIP(n) do { int k = 0; while (*p++ < n && ++k < 40) sink = k; } while (0)
volatile int sink;
volatile unsigned char *p;
__attribute__((noinline)) void work(void) { sink = 1; }
"""


@dataclass(eq=False)
class Node:
    kind: str
    level: int = 0
    """A test holds if the tape's next byte is below this."""
    body: list = field(default_factory=list)
    most: int = 0
    """The most iterations that a loop has completed."""


class Jump(Exception):
    pass


def block(random, depth, in_loop, callees):
    nodes = []
    for _ in range(random.choice((1, 1, 2, 3))):
        choice = random.random()
        if choice < 0.06 and callees:
            nodes.append(Node("again", random.randrange(callees)))
        elif choice < 0.12 and depth < 2:
            restart = Node("if", 90, [Node("restart")])
            inner = Node(random.choice(KINDS[:4]), 225, [restart, *block(random, 3, True, callees)])
            nodes.append(Node("retry", random.choice((0, 100)), [inner]))
        elif choice < 0.5 and depth < 3:
            kind = random.choice(KINDS)
            body = [] if kind == "macro" else block(random, depth + 1, True, callees)
            nodes.append(Node(kind, random.choice((100, 160, 200, 225)), body))
        elif choice < 0.62 and in_loop:
            nodes.append(Node("if", 40, [Node(random.choice(("break", "break", "continue", "return")))]))
        elif choice < 0.72 and depth < 4:
            nodes.append(Node("if", 128, block(random, depth + 1, in_loop, callees)))
        elif choice < 0.82 and callees:
            nodes.append(Node("call", random.randrange(callees)))
        else:
            nodes.append(Node(random.choice(("store", "work"))))
    return nodes


class Machine:
    def __init__(self, tape, functions):
        self.tape, self.functions, self.position = tape, functions, 0
        self.restarted = False

    def test(self, node):
        self.position += 1
        return self.position <= len(self.tape) and self.tape[self.position - 1] < node.level

    def call(self, index):
        """Whether the function returns early."""
        try:
            self.run(self.functions[index])
        except Jump:
            return True
        return False

    def run(self, nodes):
        for node in nodes:
            if node.kind == "restart":
                self.restarted = True
                raise Jump("break")
            if node.kind in ("break", "continue", "return"):
                raise Jump(node.kind)
            if node.kind == "call":
                self.call(node.level)
            elif node.kind == "if" and self.test(node):
                self.run(node.body)
            elif node.kind == "macro":
                next((k for k in range(40) if not self.test(node)), None)
            elif node.kind in (*KINDS, "again", "retry"):
                self.loop(node)

    def goes_on(self, node, done):
        if node.kind == "counted":
            return done < 2
        if node.kind == "again":
            return self.call(node.level)
        if node.kind == "retry":
            wanted, self.restarted = self.restarted or not done, False
            return wanted or (node.level > 0 and self.test(node))
        if node.kind == "and":
            return self.test(node) and self.test(node)
        if node.kind == "or":
            return self.test(node) or self.test(Node("if", 40))
        return (node.kind in ("do", "flag") and not done) or self.test(node)

    def loop(self, node):
        done = 0
        while self.goes_on(node, done):
            try:
                self.run(node.body)
            except Jump as jump:
                if jump.args == ("break",):
                    return
                if jump.args == ("return",):
                    raise
            done += 1
            node.most = max(node.most, done)


def text(nodes, depth, newline):
    return newline.join(statement(node, depth, newline) for node in nodes)


def statement(node, depth, newline):
    test, i = f"*p++ < {node.level}", f"i{depth}"
    body = f"{newline}{text(node.body, depth + 1, newline)}{newline}"
    pragma = f'_Pragma("loopbound min 0 max {max(node.most, 1)}"){newline}'
    also = f" || {test}" if node.level else ""
    return {
        "while": f"{pragma}while ({test}) {{{body}}}",
        "do": f"{pragma}do {{{body}}} while ({test});",
        "for": f"{pragma}for (int {i} = 0; {test}; {i}++) {{{newline}sink = {i};{body}}}",
        "endless": f"{pragma}for (;;) {{{newline}if (!({test})){newline}break;{body}}}",
        "flag": f"{pragma}for (int {i} = 1; {i}; {i} = {test}) {{{body}}}",
        "and": f"{pragma}while ({test} &&{newline}{test}) {{{body}}}",
        "or": f"{pragma}while ({test} || *p++ < 40) {{{body}}}",
        "primed": f"work();{newline}{pragma}for (; {test}; work()) {{{body}}}",
        "counted": f"{pragma}for (int {i} = 0; {i} < 2; {i}++) {{{body}}}",
        "again": f"{pragma}while (f{node.level}()){newline};",
        "retry": f"{pragma}for (int again = 1; again{also};) {{{newline}again = 0;{body}}}",
        "restart": f"again = 1;{newline}break;",
        "return": "return 1;",
        "macro": f"SKIP({node.level});",
        "if": f"if ({test}) {{{body}}}",
        "call": f"f{node.level}();",
        "store": f"sink = {depth};",
        "work": "work();",
    }.get(node.kind, f"{node.kind};")


def program(seed):
    random = Random(seed)
    functions = [block(random, random.randint(0, 1), False, index) for index in range(random.randint(1, 3))]
    tape = [random.randrange(255) for _ in range(TAPE)]
    machine, calls = Machine(tape, functions), 0
    while machine.position < TAPE and calls < 40:
        machine.call(len(functions) - 1)
        calls += 1
    tape += [255] * max(machine.position - TAPE, 0)
    parts = [PRELUDE, f"volatile unsigned char tape[] = {{{', '.join(map(str, tape))}}};"]
    for index, nodes in enumerate(functions):
        is_entry = index == len(functions) - 1
        head = "__attribute__((noinline, used)) int task" if is_entry else f"static int f{index}"
        parts.append(
            f"{head}(void)\n{{\n{text(nodes, 0, ' ' if random.random() < 0.15 else chr(10))}\nreturn 0;\n}}"
        )
    parts.append(f"int main(void)\n{{\np = tape;\nfor (int i = 0; i < {calls}; i++) task();")
    return "\n".join(parts) + f"\nreturn p - tape != {machine.position};\n}}\n"


def check(seed, folder, peer=None):
    """The outcome, and the run's complaints."""
    source, output = Path(folder, f"{seed}.c"), Path(folder, f"{seed}.elf")
    source.write_text(program(seed))
    level = LEVELS[seed % len(LEVELS)]
    if peer:
        command = f"{peer} -O{level} -g {PEER_EXTRAS[seed % len(PEER_EXTRAS)]}"
        peer_executable(command, [str(source)], load_board(), output)
    else:
        output.write_bytes(wcc.compile(source, level=level, debug=True, entries=["task"]).elf)
    try:
        result, outcome = wcc.compile(output, wcet=True, entries=["task"]), "bounded"
    except wcc.MissingBound as failure:
        result, outcome = failure.compilation, "no bound"
    run = result.run()
    faults = [str(each) for each in (*result.warnings, *run.warnings, *run.violations)]
    return outcome, faults + ["the program went another way than its model"] * (run.return_value != 0)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("first", type=int)
    parser.add_argument("end", type=int)
    parser.add_argument("--peer")
    parser.add_argument("--keep")
    arguments, outcomes = parser.parse_args(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(arguments.first, arguments.end):
            outcome, faults = check(seed, arguments.keep or folder, arguments.peer)
            outcomes["faulty" if faults else outcome] += 1
            if faults or arguments.keep:
                print(seed, outcome, *faults, flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in outcomes.items()))
    return int("faulty" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
