"""What a generated program returns when the host's gcc has compiled it."""

from __future__ import annotations

import subprocess
from collections.abc import Sequence
from pathlib import Path

GCC = ("gcc", "-m32", "-w", "-fwrapv", "-fno-strict-aliasing", "-msse2", "-mfpmath=sse")
_HARNESS = """
#undef main
int atoi(const char *), printf(const char *, ...);
int main(int count, char **words)
{
    for (int i = 1; i < count; i++)
        input[i - 1] = atoi(words[i]);
    printf("%d", generated_main());
    return 0;
}
"""


def host_results(text: str, inputs: Sequence[Sequence[int]], folder: Path, *options: str) -> list[int]:
    program = folder / "host"
    command = [*GCC, *options, "-Dmain=generated_main", "-xc", "-", "-o", str(program)]
    subprocess.run(command, input=text + _HARNESS, text=True, check=True, capture_output=True)
    return [int(subprocess.check_output([program, *map(str, numbers)], timeout=20)) for numbers in inputs]
