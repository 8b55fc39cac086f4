"""`--import-oil`."""

import tomllib
from random import Random

import pytest

from wcc.support.diagnostics import CompileError
from wcc.tasks.oil.conversion import task_file
from wcc.tasks.oil.syntax import read_oil

OIL = """\
OIL_VERSION = "2.5" : "of the standard";
IMPLEMENTATION kernel { TASK { UINT32 [1..255] PRIORITY; ENUM [NON, FULL] SCHEDULE = FULL; }; };
CPU engine {
  OS os { CPU_DATA = TRICORE { ID = "master"; }; CPU_DATA = TRICORE { ID = "slave"; }; };
  COUNTER tick { SECONDSPERTICK = 2.5e-4; TYPE = HARDWARE { PRIORITY = 3; }; };
  TASK speed { PRIORITY = 0x10; SCHEDULE = FULL; RESOURCE = bus; } : "the speed loop";
  TASK log { SCHEDULE = NON; CPU_ID = "slave"; };
  TASK log { PRIORITY = 1; };
  ALARM every_ms { COUNTER = tick; ACTION = ACTIVATETASK { TASK = speed; };
    AUTOSTART = TRUE { ALARMTIME = 1; CYCLETIME = 4; }; };
  ALARM by_code { COUNTER = tick; ACTION = ACTIVATETASK { TASK = log; }; AUTOSTART = FALSE; };
  ALARM watch { COUNTER = tick; ACTION = ALARMCALLBACK { ALARMCALLBACKNAME = "kick"; };
    AUTOSTART = TRUE { CYCLETIME = 1; }; };
  ISR adc { CATEGORY = 2; PRIORITY = 9; HANDLER = "on_adc"; };
  RESOURCE bus { RESOURCEPROPERTY = STANDARD; };
};
"""


def imported(text):
    text, gaps = task_file(read_oil(text, "conf.oil"))
    return tomllib.loads(text), {(each.span.line, each.message) for each in gaps}


def test_what_oil_states_is_taken_and_the_rest_is_named():
    found, gaps = imported(OIL)
    assert found["task"] == [
        {"function": "Funcspeed", "priority": 16, "period": "1000us"},
        {"function": "Funclog", "priority": 1, "core": 1, "preemptive": False},
        {"function": "on_adc", "interrupt": True, "priority": 9},
        {"function": "kick", "interrupt": True, "priority": 3, "period": "250us"},
    ]
    assert found["resource"] == [
        {"take": "GetResource", "release": "ReleaseResource", "locks_interrupts": True}
    ]
    assert gaps >= {
        (11, "add the `period` that the code gives to alarm 'by_code'"),
        (14, "add the `period` of ISR 'adc': its least distance"),
        (4, "add the kernel's `switch`, `interrupt` and `lock` times"),
        (5, "make sure that the tick of counter 'tick' has a [[task]]"),
    }


def test_a_period_in_ticks_of_no_stated_length_is_left_out():
    found, gaps = imported(OIL.replace("SECONDSPERTICK = 2.5e-4;", ""))
    assert "period" not in found["task"][0]
    assert (9, "add the `period` of alarm 'every_ms': 4 ticks of 'tick'") in gaps


def test_each_alarm_of_a_task_is_a_source_of_jobs():
    found, _ = imported(
        OIL.replace('ALARMCALLBACK { ALARMCALLBACKNAME = "kick"', "ACTIVATETASK { TASK = speed")
    )
    assert [each["period"] for each in found["task"] if each["function"] == "Funcspeed"] == [
        "1000us",
        "250us",
    ]


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("PRIORITY = 9;", "PRIORITY = high;", 14, "PRIORITY is 'high', but must be a number"),
        ("CATEGORY = 2;", "CATEGORY = 2", 14, "expected ';', but found 'PRIORITY'"),
        ("STANDARD; };\n};", "STANDARD; };", 15, "but the file ends"),
        ("CPU engine", "MCU engine", 0, "it defines no CPU"),
    ],
)
def test_a_fault_is_located(old, new, line, message):
    with pytest.raises(CompileError) as failure:
        imported(OIL.replace(old, new))
    (error,) = failure.value.diagnostics
    assert error.span.line == line and message in error.message


def test_damaged_files_give_toml_or_an_error():
    random, refused = Random(1), 0
    for _ in range(300):
        at = random.randrange(len(OIL))
        try:
            assert imported(OIL[:at] + random.choice(('"', "{", "}", "-", "", "\\")) + OIL[at + 2 :])[0][
                "task"
            ]
        except CompileError:
            refused += 1
    assert 30 < refused < 300
