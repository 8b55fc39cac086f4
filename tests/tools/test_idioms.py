"""A share of the campaign's firmware programs, and the proof that they find the faults that they are for."""

import pytest

from tests.support.running import needs_qemu
from tools.safety.campaign import make_firmware_case, try_case
from tools.safety.idioms.program import IDIOMS
from wcc.codesel.lower import records, volatile
from wcc.codesel.lower.memory import Location
from wcc.compiler import workbench
from wcc.hir.analysis import aliases
from wcc.hir.infer.places import Places
from wcc.hir.pointers.calls import Calls
from wcc.hir.pointers.memory import Memory
from wcc.hir.program import Variable
from wcc.link import memory_map
from wcc.wcet.code.objects import Objects
from wcc.wcet.timing.data import DataAccesses

pytestmark = needs_qemu


@pytest.mark.parametrize(("seed", "idiom"), list(enumerate(IDIOMS)))
def test_an_idiom_is_compiled_and_bounded_right(seed, idiom):
    assert try_case(make_firmware_case(seed, 2, idioms=[idiom])).fault == ""


def test_an_address_that_is_rebased_into_another_view_of_the_stack_is_timed_there():
    assert try_case(make_firmware_case(4856, 1)).fault == ""


def no_numbers(sound, self, access, stored, location):
    return None if access.use.is_number else sound(self, access, stored, location)


def free_devices(sound, self, access, places, placed):
    reach = sound(self, access, places, placed)
    return reach._replace(worst=0, bus_stall=0) if any(each.peripheral for each, _ in places) else reach


def copy_by_words(sound, out, target, source, type):
    records.move(out, target, source, type.size)


def own_bytes(sound, self, record, field, is_strict):
    return self.field(field.offset, field.bit_offset, field.bit_width)


# The idiom that must find it, the options, what is replaced, and by what: a function of the sound one and
# its arguments.
FAULTS = {
    "a number makes no pointer": ("union", "-O2", Memory, "_write", no_numbers),
    "memcpy moves no pointer": ("bytes", "-O2", Calls, "_copy_bytes", lambda *_: None),
    "null leads nowhere": ("from-null", "-O2", aliases, "find_strays", lambda *_: set()),
    "a distance stays in its object": ("rebased", "-O2", aliases, "find_strays", lambda *_: set()),
    "another view is another object": ("ram-view", "-O2", aliases, "find_strays", lambda *_: set()),
    "any data may move": ("flash-view", "-O2 --wcet-aware", aliases, "_note_variables", lambda *_: None),
    "structs never overlap": ("overlapping", "-O2 -fstrict-aliasing", None, "", None),
    "words are aligned": ("even-address", "-O2", Places, "_alignment", lambda _, self, at: at.type.align),
    "calibration data is folded": ("calibration", "-O2", workbench, "is_calibration", lambda *_: False),
    "a bound trusts calibration data": ("calibration", "-O2", Objects, "is_patched", lambda *_: False),
    ".noinit is cleared": ("retained", "-O2", memory_map, "is_retained", lambda *_: False),
    "a bound trusts a plain copy": ("mailbox", "-O2", Objects, "changes_by_itself", lambda *_: False),
    "records are copied by words": ("copies", "-O2", volatile, "copy", copy_by_words),
    "bit-fields take the fewest bytes": ("bit-fields", "-O2", Location, "volatile_field", own_bytes),
    "peripherals cost nothing": ("registers", "-O2", DataAccesses, "_stalls", free_devices),
}


def finds_fault(idiom, level):
    cases = (make_firmware_case(seed, 2, [level], [idiom]) for seed in range(40))
    fault = next(filter(None, (try_case(case).fault for case in cases)), "")
    return bool(fault) and "Error:" not in fault


@pytest.mark.parametrize("name", FAULTS)
def test_the_campaign_finds_a_fault_that_is_put_back(name, monkeypatch):
    idiom, level, owner, attribute, faulty = FAULTS[name]
    if owner is not None:
        sound = getattr(owner, attribute)
        monkeypatch.setattr(owner, attribute, lambda *arguments: faulty(sound, *arguments))
    assert finds_fault(idiom, level)


def test_the_campaign_finds_a_section_symbol_that_is_taken_for_a_variable(monkeypatch):
    monkeypatch.setattr(Variable, "is_linker_symbol", False)
    assert finds_fault("section-ends", "-O2")
