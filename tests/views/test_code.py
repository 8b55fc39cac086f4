"""The assembly that the terminal application and the page show."""

from collections import Counter

import wcc
from wcc.views.code import Code
from wcc.views.model import entry_views


def test_it_is_whole_and_in_address_order_and_its_jumps_lead_to_blocks(cruise):
    for view in entry_views(cruise):
        code = Code(view)
        rows = [row for row in code.rows if row.kind == "instruction"]
        assert [row.address for row in rows] == sorted({row.address for row in rows})
        assert len(rows) == sum(len(block.block.instrs) for block in view.timing.machine_blocks)
        lines = Counter()
        for row in rows:
            lines[row.span[:2]] += row.cycles
            if row.target is not None and not row.text.startswith("call"):
                assert f".{row.text.split()[-1]}, " in "".join(
                    each.text for each in code.rows if each.address == row.target
                )
        assert +lines == {key: line.wcet for key, line in view.lines.items() if line.wcet}


def test_the_stalls_add_up_to_the_causes(cruise):
    for view in entry_views(cruise):
        stalls = Counter()
        for row in Code(view).rows:
            for reason, cycles in row.stalls:
                stalls["stalls" if reason in ("unit", "pipeline") else reason] += cycles
        assert stalls == +Counter(view.timing.causes | {"issue": 0})


def test_each_stall_has_its_reason(tmp_path):
    text = "volatile float f; const volatile int rom = 1;\nint main(void) { f = f / f; return rom; }\n"
    (tmp_path / "a.c").write_text(text)
    (view,) = entry_views(wcc.compile(tmp_path / "a.c", level=2, wcet=True))
    rows = Code(view).rows
    assert "multi-cycle" in next(row.reasons for row in rows if row.text.startswith("div.f"))
    assert "call or return" in next(row.reasons for row in rows if row.text == "ret")
    assert any("code fetch" in row.reasons for row in rows)
