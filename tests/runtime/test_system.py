"""setjmp and longjmp, and the system calls that a program brings for newlib."""

import pytest

from tests.support.running import compile_c, needs_qemu, run_qemu

JUMPS = """#include <setjmp.h>
static jmp_buf outer, inner;
static int progress;
volatile int seed = 3;
struct Wide { int a[4]; };

static void fail(jmp_buf to, int depth, int code)
{
    volatile int a = seed * 5, b = a * seed;
    progress += depth;
    if (!depth)
        longjmp(to, code);
    fail(to, depth - 1, code);
    seed = a + b;
}

static struct Wide attempt(int kept)
{
    int also = kept * seed;
    volatile int tries = 0;
    progress = 0;
    switch (setjmp(inner)) {
    case 0: tries++; fail(inner, 2, 0); break;
    case 1: tries++; fail(inner, 3, -7); break;
    case -7: return (struct Wide){{kept, also, tries, progress}};
    }
    longjmp(outer, 99);
}

static int leave_directly(void)
{
    static jmp_buf own;
    char room[seed];
    room[0] = 4;
    if (!setjmp(own))
        longjmp(own, 1);
    return room[0];
}

int main(void)
{
    int a = seed, b = seed * 2, c = seed * 3;
    volatile int rounds = 0;
    if (setjmp(outer) == 99)
        return 1;
    struct Wide found = attempt(a + b);
    if (found.a[0] != 9 || found.a[1] != 27 || found.a[2] != 2 || found.a[3] != 9)
        return 2;
    if (++rounds < 600) /* more often than there are contexts to lose */
        fail(outer, 4, 5);
    return a + b + c + leave_directly() + 20;
}
"""


@pytest.mark.parametrize(
    "settings",
    [{"level": 0}, {"level": 3}, {"level": "s", "board": "testboard-tc27x"}, {"level": 2, "cpu": "tc1796"}],
)
def test_longjmp_frees_contexts_and_keeps_values(settings):
    run = compile_c(JUMPS, **settings).run()
    assert (run.return_value, run.violations) == (42, ())


@needs_qemu
def test_longjmp_under_qemu():
    assert run_qemu(compile_c(JUMPS, level=2).elf) == 42


def test_longjmp_passes_lower_contexts():
    text = """#include <setjmp.h>
        jmp_buf to;
        void leave(int n) { __asm__ volatile("svlcx"); if (n) leave(n - 1); longjmp(to, 7); }
        int main(void) { switch (setjmp(to)) { case 0: leave(3); case 7: return 7; } }"""
    assert compile_c(text).run().return_value == 7


TASKS = """#include <setjmp.h>
jmp_buf to;
volatile int in, out;
void escapes(void) { if (in) longjmp(to, 1); out = 1; }
void retries(void) { if (setjmp(to)) out = out / in; else escapes(); }
void marks(void) { out = setjmp(to); }
int main(void) { marks(); in = 1; retries(); return 0; }
"""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_a_longjmp_may_leave_an_entry_point_but_not_land_in_it(wccpy, level):
    words = (level, wccpy.write("a.c", TASKS), "--wcet", "--run", "--entry")
    shown = wccpy(*words, "marks", "--entry", "escapes").out
    assert "marks: WCET" in shown and "the run completed no call" in shown
    (message,) = (line for line in wccpy(*words, "retries", status=1).err.splitlines() if "error" in line)
    assert message.startswith("a.c:4:") and "'longjmp' has no known bound" in message


RETARGETED = """#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/times.h>
#include <time.h>
static int written[3];
static const char *input = "12 apples\\nrest";
size_t WRITE(int file, const void *data, size_t size) { written[file] += size; return size; }
int read(int file, char *data, int size) { return *input ? *data = *input++, 1 : 0; }
int fstat(int file, struct stat *status) { status->st_mode = S_IFCHR; return errno = EBADF; }
clock_t times(struct tms *used) { *used = (struct tms){++written[0]}; return 0; }
int main(void)
{
    uint8_t count = 0;
    char line[20];
    int before = written[1];
    putchar('x');
    if (written[1] != before + 1 || clock() != 1 || written[0] != 1) return 1;
    if (scanf("%" SCNu8, &count) != 1 || getchar() != ' ' || *input != 'a') return 2;
    printf("%d %s", count, fgets(line, sizeof line, stdin));
    fprintf(stderr, "%s", fgets(line, sizeof line, stdin));
    return getchar() == EOF ? written[1] * 100 + written[2] : 3;
}
"""


@pytest.mark.parametrize("name", ["write", "_write"])
def test_the_streams_use_the_programs_system_calls(name):
    run = compile_c(RETARGETED.replace("WRITE", name), level=2).run()
    assert (run.return_value, run.stdout) == (1104, b"")


def test_a_function_that_only_has_such_a_name_is_left_alone():
    text = 'int write(int x) { return x; } int main(void) { _write(1, "a", 1); return write(getchar()); }'
    run = compile_c(f"#include <stdio.h>\nint _write(int, const void *, size_t); {text}").run()
    assert (run.return_value, run.stdout) == (-1, b"a")
