/* Attributes and pragmas that speak to the linker. */
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)

int order, passes = 1, value = 3;
volatile int sink;

static void __attribute__((constructor)) last(void) { order = 10 * order + 3, passes = 6; }
static void __attribute__((constructor(200))) second(void) { order = 10 * order + 2; }
static void __attribute__((constructor(101))) first(void) { order = 10 * order + 1; }

int answer(void) { return 42; }
int strong(void) __attribute__((alias("answer")));
static int hidden(void) __attribute__((alias("strong")));
extern int same_value __attribute__((alias("value")));
#pragma weak fallback = answer
#pragma weak absent
int fallback(void), absent(void);
int renamed(void) asm("answer");
int __attribute__((longcall, noinline)) far_away(int x) { return x + 1; }

static int secret = 17;
int from_assembly(void);
asm(".text\n"
    "from_assembly: movh.a %a2, hi:secret; ld.w %d2, [%a2]lo:secret; ret");

int __attribute__((interrupt)) light(int x)
{
    volatile int frame[4] = {x};
    return far_away(frame[0]);
}

int main(void)
{
    int kept = sink + 4;
    for (int i = 0; i < (passes & 7); i++)
        sink++;
    CHECK(order == 123 && sink == 6);
    same_value++;
    CHECK(value == 4 && &same_value == &value);
    CHECK(strong() + hidden() + fallback() + renamed() == 168 && !absent);
    CHECK(from_assembly() == 17);
    CHECK(light(1) + light(2) + kept == 9);
    return 0;
}
