"""Results, ports, traps, inputs and probes of the simulator."""

import struct

import pytest

from tests.support.assembly import EXIT, FLASH, LDRAM, SPRAM, assemble, program, set_control, set_register
from wcc.sim.probes import Action, Probes
from wcc.sim.simulator import Simulator, simulate
from wcc.support.diagnostics import CompileError
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.context import PSW

BOARD = load_board("testboard")


def run(main, board=BOARD, **options):
    return Simulator(program(main), board).run(**options)


def test_the_value_and_counts_are_those_of_main():
    result = run("mov:rlc d2 -7; ret:sys")
    assert (result.return_value, result.instructions, result.trap) == (-7, 2, None)


def test_a_store_to_the_exit_port_ends_the_run():
    result = run(f"mov:rlc d2 9; {set_register('a2', BOARD.exit_port)} st.w:bo a2 0 d2; nop:sys; ret:sys")
    assert (result.return_value, result.instructions) == (9, 4)


def test_bytes_stored_to_the_console_port_are_printed():
    stores = "".join(f"mov:rlc d1 {byte}; st.b:bo a2 0 d1;" for byte in b"hi\xff\n")
    assert run(f"{set_register('a2', BOARD.console_port)} {stores} ret:sys").stdout == b"hi\xff\n"


@pytest.mark.parametrize(
    ("address", "instruction", "message"),
    [
        (0, "ld.w:bo d1 a2 0", "load from 0x00000000"),
        (LDRAM + 48 * 1024 - 4, "ld.d:bo e0 a2 0", "load from 0xd000c000"),
        (FLASH, "st.b:bo a2 0 d1", "store to 0x80000000"),
        (LDRAM + 1, "ld.h:bo d1 a2 0", "misaligned access to 0xd0000001"),
        (LDRAM + 2, "st.a:bo a2 0 a3", "misaligned access to 0xd0000002"),
        (0, "calli:rr a2", "control reaches 0x00000000"),
        (LDRAM, "ji:rr a2", "control reaches 0xd0000000"),
        (FLASH + 0x10_0000, "ji:rr a2", "control reaches 0x80100000"),
    ],
)
def test_a_bad_address_traps_at_its_instruction(address, instruction, message):
    result = run(f"{set_register('a2', address)} {instruction}; nop:sys; ret:sys")
    assert (result.return_value, result.instructions, result.trap.address) == (None, 3, SPRAM + 8)
    assert message in result.trap.message


def test_a_word_may_lie_at_any_even_address():
    text = f"{set_register('a2', LDRAM + 2)} mov:rlc d1 -2; st.w:bo a2 0 d1; ld.w:bo d2 a2 0; ret:sys"
    assert run(text).return_value == -2


def test_the_older_core_traps_on_a_newer_instruction():
    main = "nop:sys; ftoiz:rr d2 d1; ret:sys"
    assert run(main).trap is None
    trap = run(main, load_board("testboard", cpu="tc1796")).trap
    assert trap.address == SPRAM + 4 and "illegal" in trap.message


@pytest.mark.parametrize(
    ("setup", "message"), [("", "context save area is exhausted"), (set_control(PSW, 0xBF0), "depth counter")]
)
def test_endless_recursion_traps(setup, message):
    assert message in run(f"{setup} again:; call:b again").trap.message


def test_a_return_without_a_call_traps():
    assert "return without a call" in Simulator(assemble("ret:sys"), BOARD).run().trap.message


def test_an_endless_loop_stops_at_the_limit():
    result = run("nop:sys; again:; j:b again", limit=1000)
    assert result.trap.address == SPRAM + 4 and "1,000 instructions" in result.trap.message
    assert 900 < result.instructions <= 1001


def test_code_that_start_up_copies_runs_from_its_new_place():
    text = f"""
        {set_register("a2", FLASH + 0x100)} {set_register("a3", SPRAM)} {set_register("a4", FLASH + 0x200)}
        ld.d:bo e0 a2 0; st.d:bo a3 0 e0; ji:rr a3
        .org {FLASH + 0x100}; mov:rlc d2 42; ji:rr a4
        .org {FLASH + 0x200}; {EXIT}
    """
    assert Simulator(assemble(text), BOARD).run().return_value == 42


def test_a_view_shows_the_same_bytes():
    text = f"{set_register('a2', FLASH)} {set_register('a3', 0xA000_0000)}"
    main = f"{text} ld.w:bo d1 a2 0; ld.w:bo d2 a3 0; eq:rr d2 d1 d2; sel:rcr d2 d1 d2 0; ret:sys"
    assert run(main, load_board("tc1797")).return_value == 1


def test_each_run_starts_afresh_with_its_own_inputs():
    main = f"ld.w:abs d2 {LDRAM}; add:rc d2 d2 1; st.w:abs {LDRAM} d2; ret:sys"
    simulator = Simulator(program(main), BOARD)
    values = [simulator.run(inputs=inputs).return_value for inputs in ({LDRAM: b"\x29"}, {}, {})]
    assert values == [42, 1, 1]


def test_a_gauge_belongs_to_one_activation():
    """`walk(n)` loops n times and calls `walk(n - 1)` in each pass."""
    executable = program("""
        mov:rlc d4 3; call:b walk; ret:sys
        walk:; mov:rr d8 d4; entering:; mov:rr d9 d4
        test:; jeq:brc d9 0 done; add:rc d9 d9 -1; add:rc d4 d8 -1; call:b walk; j:b test
        done:; ret:sys
    """)
    probes, at = Probes(), executable.symbols
    gauge, counter = probes.new_gauge(), probes.new_counter()
    probes.on_fall_through(at["entering"], [Action("open", gauge)])
    probes.on_fall_through(at["test"], [Action("gauge", gauge), Action("count", counter, 2)])
    result = Simulator(executable, BOARD, [at["walk"]], probes).run()
    assert result.gauges[gauge] == ((0, 3), None, None)
    assert result.counters[counter] == 2 * (3 + 3 * (2 + 2 * 1))
    assert (result.calls[at["walk"]].calls, result.calls[at["walk"]].counters[counter]) == (16, (0, 30))
    assert result.cycles == Simulator(executable, BOARD).run().cycles


def elf(machine=44, kind=2, address=FLASH):
    code = assemble("mov:rlc d2 5;" + EXIT).segments[0].data
    header = struct.pack(
        "<16sHHIIIIIHHHHHH", b"\x7fELF\1\1\1", kind, machine, 1, FLASH, 52, 0, 0, 52, 32, 1, 40, 0, 0
    )
    return header + struct.pack("<8I", 1, 84, address, address, len(code), len(code), 5, 2) + code


def test_an_executable_without_symbols_is_counted_from_reset():
    assert simulate(elf(), BOARD)[:2] == (5, 3)


BAD_EXECUTABLES = {
    "not a 32-bit little-endian ELF": b"int main;",
    "truncated": elf()[:40],
    "damaged": elf()[:-1],
    "not a linked executable": elf(kind=1),
    "not for the tc1797": elf(machine=3),
    "outside the memories of board 'testboard'": elf(address=0x100),
}


@pytest.mark.parametrize("message", BAD_EXECUTABLES)
def test_a_bad_executable_is_refused(message):
    with pytest.raises(CompileError, match=f"a.elf: error: .*{message}"):
        simulate(BAD_EXECUTABLES[message], BOARD, path="a.elf")
