"""Compares wccpy's linker with tricore-ld.

    python -m tools.linking tricore-ld --random FIRST END
    python -m tools.linking tricore-ld -- -T script.ld a.o b.o --gc-sections

The first links random objects by random scripts. The second takes ld's options, and objects of tricore-gcc.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random

from wcc.driver.main import run_command
from wcc.link import elf
from wcc.targets.tricore.linking.executable import ELF_FLAGS

_MACHINE, _POINTER = 44, 2
_FLAGS = {
    ".text": elf.ALLOC | elf.EXECINSTR,
    ".rodata": elf.ALLOC,
    ".data": elf.ALLOC | elf.WRITE,
    ".bss": elf.ALLOC | elf.WRITE,
}
_SUFFIXES = ("", "", ".a", ".b", ".fast", "_cpu0")
_FILES = ("one.o", "two.o", "three.o")
_REGIONS = """MEMORY {
  ram (w!xp) : org = 0xD0000000, len = 32K
  rom (rx!p) : ORIGIN = 0x80000000, LENGTH = 1M
  rom_nc (rx!p) : org = 0xA0000000, len = 1M
  fast (wx) : org = 0xD4000000, len = 16K
}
REGION_ALIAS(default_ram , ram)
REGION_MIRROR("rom", "rom_nc")
"""


def random_object(random: Random, number: int) -> bytes:
    """Each section has a symbol. Some point at another object's `.text`, or at a neighbour."""
    names = list(
        dict.fromkeys([".text", *(random.choice(list(_FLAGS)) + random.choice(_SUFFIXES) for _ in range(7))])
    )
    symbols = [
        elf.ElfSymbol(f"s{number}_{n}", 0, 0, elf.GLOBAL, elf.NOTYPE, n + 1) for n in range(len(names))
    ]
    others = (other for other in range(len(_FILES)) if other != number)
    symbols += [elf.ElfSymbol(f"s{other}_0", 0, 0, elf.GLOBAL, elf.NOTYPE, elf.UNDEFINED) for other in others]
    sections = []
    for name in names:
        kind, size = (
            next(filter(name.startswith, _FLAGS)),
            random.choice((2 * (name == ".text"), 1, 4, 6, 13, 40, 100)),
        )
        data = None if kind == ".bss" else bytes(min(size, 4)) + random.randbytes(max(size - 4, 0))
        entries = [elf.Entry(0, _POINTER, random.randrange(len(symbols)), 0)] if data and size >= 4 else []
        sections.append(
            elf.ElfSection(
                name, _FLAGS[kind], data, size, 1 << random.randrange(kind == ".text", 6), entries=entries
            )
        )
    return elf.write_elf(elf.ElfFile(elf.RELOCATABLE, _MACHINE, ELF_FLAGS[0x131], sections, symbols))


def random_script(random: Random) -> str:
    kinds = [*_FLAGS, *random.choices(list(_FLAGS), k=4)]
    random.shuffle(kinds)
    names = [kind if kind not in kinds[n + 1 :] else f"{kind}{n}" for n, kind in enumerate(kinds)]
    lines = ["ENTRY(s0_0)", "GAP = DEFINED(GAP) ? GAP : 24;", _REGIONS]
    lines.append("SECTIONS {")
    for number, (kind, name) in enumerate(zip(kinds, names, strict=True)):
        head = f"{name} {'(NOLOAD)' if kind == '.bss' and random.randrange(2) else ''} :"
        head += random.choice(("", "", " ALIGN(64)", " SUBALIGN(8)", " FLAGS(aw)" if kind == ".bss" else ""))
        places = {".text": ("rom", "rom_nc", "fast AT> rom"), ".rodata": ("rom",), ".bss": ("default_ram",)}
        tail = f"> {random.choice(places.get(kind, ('ram AT> rom', 'ram')))}" + random.choice(
            ("", "", " =0x12345678")
        )
        lines += [head, "{", *_random_contents(random, kind, number, names), f"}} {tail}"]
        lines += [f"size{number} = SIZEOF({name}) + (GAP << 2) / 3;", f"after{number} = .;"][
            : random.randrange(3)
        ]
    return "\n".join([*lines, "}", ""])


def _random_contents(random: Random, kind: str, number: int, names: Sequence[str]) -> Iterator[str]:
    for count in range(random.randrange(1, 6)):
        wanted, other = kind + random.choice((*_SUFFIXES, ".*", "*")), random.choice(names)
        choices = [
            f"*({wanted})",
            f"KEEP(*({wanted} {kind}.a))",
            f"*(SORT({wanted}))",
            f"*(SORT_BY_ALIGNMENT({wanted}))",
            f"*{random.choice(_FILES)}({wanted})",
            f"*(EXCLUDE_FILE(*{random.choice(_FILES)}) {wanted})",
            f". = ALIGN({1 << random.randrange(6)});",
            random.choice((". += GAP;", ". = . + 3;")),
            f"mark{number}_{count} = .;",
            f"PROVIDE(unused{number} = .);",
        ]
        if kind == ".rodata":
            choices += [f"LONG(LOADADDR({other})); SHORT(SIZEOF({other})); LONG(0 + ADDR({other}));"] * 2
        yield random.choice(choices)
    if kind == names[number]:
        yield f"*({kind}*)" if random.randrange(4) else f"*({kind})"


def write_random_case(seed: int, folder: Path) -> list[str]:
    """Returns ld's options for it."""
    random = Random(seed)
    for number, name in enumerate(_FILES):
        (folder / name).write_bytes(random_object(random, number))
    (folder / "case.ld").write_text(random_script(random))
    return ["-T", *(str(folder / name) for name in ("case.ld", *_FILES)), *["--gc-sections"] * (seed % 2)]


def differences(peer: str, words: Sequence[str], folder: Path, version: str) -> list[str]:
    """In the place, size and bytes of each section, and in the value of each of the peer's global symbols."""
    theirs, ours, messages = folder / "peer.elf", folder / "ours.elf", io.StringIO()
    done = subprocess.run([peer, f"--mcpu=tc{version}", *words, "-o", theirs], capture_output=True, text=True)
    with contextlib.redirect_stderr(messages):
        status = run_command([f"-mtc{version}", *words, "-o", str(ours)], "wccpy-ld")
    if done.returncode or status:
        return (
            []
            if done.returncode and status == 1
            else [f"only one links:\n{done.stderr}{messages.getvalue()}"]
        )
    expected, found = (_facts(elf.read_elf(path.read_bytes())) for path in (theirs, ours))
    names = [*expected, *(name for name in found if name not in expected and name.startswith("section"))]
    return [
        f"{x}: {expected.get(x)}, but ours is {found.get(x)}"
        for x in names
        if expected.get(x) != found.get(x)
    ]


def _facts(file: elf.ElfFile) -> dict[str, str]:
    facts = {"entry": hex(file.entry)}
    for each in file.sections:
        if each.flags & elf.ALLOC and each.size:
            stored = f", {hash(each.data) & 0xFFFF:x} from {each.load:#x}" if each.data else ""
            facts[f"section {each.name}"] = f"{each.size} bytes at {each.address:#x}{stored}"
    return facts | {
        f"symbol {x.name}": hex(x.value) for x in file.symbols if x.binding != elf.LOCAL and x.section
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("peer", help="the path of tricore-ld")
    parser.add_argument("--random", nargs=2, type=int, metavar=("FIRST", "END"))
    parser.add_argument("--version", default="131", help="of the architecture")
    parser.add_argument("words", nargs="*", help="ld's options and inputs")
    asked = parser.parse_intermixed_args()
    seeds, failures = range(*asked.random) if asked.random else [None], 0
    with tempfile.TemporaryDirectory() as name:
        for seed in seeds:
            words = asked.words if seed is None else write_random_case(seed, Path(name))
            if found := differences(asked.peer, words, Path(name), asked.version):
                failures += 1
                print(f"case {seed}: {len(found)} differences", *found[:4], sep="\n  ")
    print(f"{len(seeds) - failures} of {len(seeds)} links agree")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
