from tests.support.running import compile_c
from wcc.tasks.system import Task, TaskSet


def work(name, passes):
    return (
        f"void {name}(void) {{ for (int i = 0; i < {passes}; i++) {{ {'port = port * 5 + 999; ' * 12} }} }}\n"
    )


def test_the_scratchpad_goes_to_the_task_with_the_smallest_margin():
    text = (
        "volatile int port;\n" + work("urgent", 20) + work("lengthy", 2000) + "int main(void) { return 0; }"
    )
    tasks = (Task("urgent", 20_000, 2, 1500), Task("lengthy", 10_000_000, 1, 10_000_000))
    options = {"level": "2", "board": "tc1796-uncached", "wcet_aware": True, "code_scratchpad": 200}
    steered, summed = (
        compile_c(text, verify=False, task_set=TaskSet(tasks, steers=steers), **options).tasks
        for steers in (True, False)
    )
    assert summed[0].is_late and not any(each.is_late for each in steered)
    assert steered[1].wcet > summed[1].wcet
