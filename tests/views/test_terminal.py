import asyncio
from pathlib import Path

import pytest

import wcc
from wcc.views.terminal import TimingApp


def screen_text(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


def drive(result, *steps, size=(80, 24), run=None):
    """The file's name, the line and the screen's text at the start and after each list of keys."""

    async def session():
        app, states = TimingApp(result, run), []
        async with app.run_test(size=size) as pilot:
            for keys in ([], *steps):
                await pilot.press(*keys)
                await pilot.pause()
                await pilot.pause()
                states.append((Path(app.place[0]).name, app.place[1], screen_text(app)))
        return states

    return asyncio.run(session())


def line_of(result, name, text):
    (path,) = (path for path in result.sources if path.endswith(name))
    return next(number for number, line in enumerate(result.sources[path].splitlines(), 1) if text in line)


@pytest.mark.parametrize("size", [(80, 24), (160, 50)])
def test_it_opens_on_the_hottest_line_with_its_assembly(cruise, size):
    hottest, second = cruise.entries[0].hottest_lines(2)
    (file, line, text), after_h = drive(cruise, ["h"], size=size)
    assert (file, line) == (Path(hottest.file).name, hottest.line)
    assert f"WCET {cruise.entries[0].wcet:,} cycles" in text and "q quit" in text
    row = next(row for row in text.splitlines() if row.startswith(">"))
    assert f"{100 * cruise.entries[0].share(hottest.wcet):.1f}%" in row and "█*" in row
    assert f"{hottest.wcet:,} cycles of its own" in text and "crit 100%" in text
    assert (f"{hottest.wcet:,}" in row) == (size[0] > 80)
    assert any(f"{block.label}, " in text for block in hottest.machine) and "HIR" in text
    assert after_h[1] == second.line


def test_search_follow_and_back(cruise):
    states = drive(
        cruise, ["/", *"while (bus", "enter"], ["enter"], ["b"], ["/", *"zzz", "enter"], ["/", "3", "enter"]
    )
    loop = ("control.c", line_of(cruise, "control.c", "while (bus_take"))
    assert states[1][:2] == states[3][:2] == loop
    assert "calls bus_take" in states[1][2] and "at most 16 passes" in states[1][2]
    assert states[2][:2] == ("bus.c", line_of(cruise, "bus.c", "int bus_take"))
    assert "Not found: zzz" in states[4][2] and states[5][:2] == ("control.c", 3)


def test_at_80_columns_the_gutter_is_narrow_and_a_long_line_keeps_its_bound(tmp_path):
    loop = f"for (int i = 0; i < 12345; i++) v = {' + '.join('v' * 30)};"
    (tmp_path / "a.c").write_text(f"volatile int v;\nint main(void) {{\n{loop}\n}}\n")
    brief, full = (
        next(row for row in text.splitlines() if row.startswith(">"))
        for _, _, text in drive(wcc.compile(tmp_path / "a.c", wcet=True), ["w"])
    )
    assert (
        brief.index("for (") <= 16 < full.index("for (")
        and "…  « 12,345 passes" in brief
        and "12,345 passes" in full
    )


def test_the_assembly_leads_to_the_source_and_along_its_calls(tmp_path):
    text = "volatile int v;\nvoid f(void) { v = 1; }\nint main(void) {\n  v = v / v;\n  f();\n}\n"
    (tmp_path / "a.c").write_text(text)
    result = wcc.compile(tmp_path / "a.c", level=1, wcet=True, passes={"inline": False})
    rows = TimingApp(result).assembly.code.rows
    call = next(index for index, row in enumerate(rows) if row.text.endswith(" f"))
    _, at_call, callee, back = drive(result, ["tab", "home", *["down"] * call], ["enter"], ["b"])
    assert (at_call[1], callee[1], back[1]) == (5, 2, 5)
    assert f">{rows[call].address:08x}" in at_call[2] and rows[call].reasons in at_call[2]
    assert ">f.b" in callee[2] and f">{rows[call].address:08x}" in back[2]


def test_lists_of_functions_files_and_entry_points(cruise):
    _, listed, chosen, file, entry = drive(
        cruise, ["l"], ["enter"], ["f", "end", "enter"], ["e", "down", "enter"]
    )
    assert "loop in bus_checksum" in listed[2] and listed[2].index("cruise_task()") < listed[2].index(
        "track_of()"
    )
    assert chosen[:2] == ("control.c", line_of(cruise, "control.c", "cruise_task(void)"))
    assert file[0] == "control.c" and file[1] != chosen[1]
    assert entry[0] == "bus.c" and "bus_receive: WCET" in entry[2]


def test_comparison_help_and_movement(cruise):
    start, compared, helped, first, last = drive(
        cruise, ["c"], ["?"], ["escape", "home", "down"], ["end", "down"]
    )
    hottest = cruise.entries[0].hottest_lines(1)[0]
    before = cruise.before[0].lines[hottest.file, hottest.line].wcet
    assert "Before" not in start[2] and "Before" in compared[2] and f"{before:,}" in compared[2]
    assert "follow the line's call" in helped[2]
    assert (first[1], last[1]) == (2, len(cruise.sources[hottest.file].splitlines()))


def test_source_and_file_names_stay_text(hostile, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    monkeypatch.chdir(hostile.parent)
    result = wcc.compile(hostile.name, wcet=True)
    start, files, _ = drive(result, ["f"], ["escape", "c"], size=(260, 24))
    assert "[red]</script>" in start[2] and "\\x1b[2J\\u202e" in start[2]
    assert hostile.name in start[2] and hostile.name in files[2]


def test_a_deep_folder_does_not_hide_the_file_name_and_addresses_are_hexadecimal(tmp_path):
    folder = tmp_path / "a-folder-whose-name-alone-is-wider-than-the-heading"
    (folder / "drivers").mkdir(parents=True)
    (folder / "task.c").write_text("int poll(void);\nint main(void) { return poll(); }\n")
    (folder / "drivers" / "port.c").write_text("volatile int port;\nint poll(void) { return port / port; }\n")
    result = wcc.compile([folder / "task.c", folder / "drivers" / "port.c"], level=2, wcet=True)
    ((_, _, text),) = drive(result)
    assert "Line drivers/port.c" in text
    assert "0xd0000000  ; port" in text


def test_a_void_bound_is_marked_and_its_error_leads_to_the_line(tmp_path):
    loop = '_Pragma("loopbound max 2")\nwhile (n) n--;'
    (tmp_path / "a.c").write_text(f"volatile int n = 9;\nint main(void) {{\n{loop}\n}}\n")
    result = wcc.compile(tmp_path / "a.c", wcet=True)
    (_, _, text), (_, line, _) = drive(result, ["x", "enter"], run=result.run())
    assert "is VOID" in text and "loopbound declares max 2" in text and line == 3
