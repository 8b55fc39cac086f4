"""Small systems: a few tasks with loops, calls, frames and locks, on a random board."""

from __future__ import annotations

from collections.abc import Mapping
from random import Random
from typing import NamedTuple

from tools.safety.boards import RandomBoard, random_board
from wcc.targets.tricore.boards import CATALOGUE
from wcc.tasks.system import Kernel, Resource, Task, TaskSet

_MULTICORE = ("tc264", "tc275", "tc375")
_UNHURRIED = 1 << 40
_RESOURCES = (Resource("bus", "take", "give"), Resource("all", "suspend", "resume", locks_interrupts=True))
_PRELUDE = """\
volatile int port, owner;
void take(void) { owner++; }
void give(void) { owner--; }
void suspend(void) { owner++; }
void resume(void) { owner--; }
int main(void) { return 0; }
"""


class System(NamedTuple):
    source: str
    board: RandomBoard
    level: str
    task_set: TaskSet
    """Its periods are so long that they play no part. `with_periods` chooses real ones."""


def generate(random: Random) -> System:
    cores = random.choice((1, 1, 1, 2))
    board = (
        random_board(random, random.choice(tuple(CATALOGUE.cores)))
        if cores == 1
        else RandomBoard(f'format = 1\nbase = "{random.choice(_MULTICORE)}"\n')
    )
    tasks, source = [], _PRELUDE
    for number in range(random.randint(2, 4)):
        task = Task(
            function=f"task{number}",
            period=_UNHURRIED,
            priority=random.randint(1, 6),
            deadline=_UNHURRIED,
            core=board.cpu + random.randrange(cores),
            preemptive=random.random() < 0.8,
            interrupt=random.random() < 0.3,
        )
        tasks.append(task)
        source += _Writer(random, task, task.core == board.cpu).function(number)
    kernel = Kernel(random.choice((0, 0, 20)), random.choice((0, 0, 5)))
    resources = tuple(each for each in _RESOURCES if f" {each.take}();" in source)
    return System(source, board, random.choice("0122223s"), TaskSet(tuple(tasks), resources, kernel))


def with_periods(task_set: TaskSet, costs: Mapping[str, int], random: Random) -> TaskSet:
    """Each core gets a load between 30% and 85%, before preemption delays."""
    load, tasks = random.uniform(0.3, 0.85), []
    shares = {task: random.uniform(0.2, 1) for task in task_set.tasks}
    for task, share in shares.items():
        total = sum(each for other, each in shares.items() if other.core == task.core)
        period = int(costs[task.function] * total / (load * share))
        jitter = random.choice((0, 0, random.randrange(period), random.randrange(period // 8 + 1)))
        tasks.append(task._replace(period=period, deadline=period, jitter=jitter))
    return task_set._replace(tasks=tuple(tasks))


class _Writer:
    def __init__(self, random: Random, task: Task, is_on_first_core: bool) -> None:
        self._random, self._task, self._name = random, task, task.function
        self._is_on_first_core = is_on_first_core
        self._words = random.choice((4, 16, 64))
        self._helpers: list[str] = []

    def function(self, number: int) -> str:
        random, name, task = self._random, self._name, self._task
        scale = random.choice((1, 1, 3)) if task.interrupt else random.choice((1, 3, 8)) + 6 - task.priority
        body = " ".join(self._statement(scale, 0, False) for _ in range(random.randint(1, 3)))
        attribute = ""
        if task.interrupt and self._is_on_first_core and random.random() < 0.5:
            kind = random.choice(("interrupt", "interrupt_handler"))
            attribute = f"__attribute__(({kind}({8 * task.priority + number}))) "
            body = random.choice(("", '__asm__ volatile("enable" ::: "memory"); ')) + body
        values = ", ".join(str(random.randrange(99)) for _ in range(self._words))
        lines = [
            f"unsigned {name}_data[{self._words}];",
            f"const unsigned {name}_table[{self._words}] = {{{values}}};",
            *self._helpers,
            f"{attribute}void {name}(void) {{ unsigned x = port; {body} port = x; }}",
        ]
        return "".join(f"{line}\n" for line in lines)

    def _statement(self, scale: int, depth: int, is_locked: bool) -> str:
        random = self._random
        kind = random.choice(("loop", "loop", "call", "lock", "branch", "line") if depth < 2 else ("line",))
        if kind == "loop":
            body = f"{self._line(f'i{depth}')} {self._statement(1, depth + 1, is_locked)}"
            return (
                f"for (int i{depth} = 0; i{depth} < {random.randint(2, 6) * scale}; i{depth}++) {{ {body} }}"
            )
        if kind == "call":
            return self._call(self._statement(scale, depth + 1, is_locked))
        if kind == "lock" and not is_locked:
            take, release = random.choice(self._locks())
            return f"{take} {self._statement(scale, depth + 1, True)} {release}"
        if kind == "branch":
            return f"if (x & {1 << random.randrange(4)}) {{ {self._line('x')} }} else {{ {self._line('x')} }}"
        return self._line(str(random.randrange(64)))

    def _locks(self) -> list[tuple[str, str]]:
        masking = '__asm__ volatile("disable" ::: "memory");', '__asm__ volatile("enable" ::: "memory");'
        shared = [(" take();", "give();")] * 2 * self._is_on_first_core
        return [masking, (" suspend();", "resume();"), *shared]

    def _call(self, body: str) -> str:
        name, words = f"{self._name}_part{len(self._helpers)}", self._random.choice((0, 2, 12))
        frame = f"volatile unsigned frame[{words}]; frame[0] = x; {body} x += frame[0];" if words else body
        self._helpers.append(f"__attribute__((noinline)) unsigned {name}(unsigned x) {{ {frame} return x; }}")
        return f"x = {name}(x) + 1;"

    def _line(self, index: str) -> str:
        random, statements = self._random, []
        for _ in range(random.choice((1, 2, 5))):
            at = f"[({index} + {random.randrange(64)}) % {self._words}u]"
            choices = (
                f"x += {self._name}_table{at};",
                f"x ^= {self._name}_data{at};",
                f"{self._name}_data{at} = x;",
                f"x = x * {random.randrange(3, 9999)} + (x >> 3);",
                "port = x;",
            )
            statements.append(random.choice(choices))
        return " ".join(statements)
