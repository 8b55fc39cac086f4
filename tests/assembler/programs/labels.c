/* Assembly that other code enters in the middle. */
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)

int second_entry(void);

static int one(void) { return 1; }
static int two(void) { return 2; }

void __attribute__((aligned(32), noinline)) vectors(void)
{
#define VECTOR(target) asm(".align 5"); asm("ji %0" :: "a"(target)); asm("rfe");
    VECTOR(one) VECTOR(two) VECTOR(one)
}

int __attribute__((noinline)) first_entry(void)
{
    asm volatile("mov %d2, 10; j 1f\n"
                 ".global second_entry\n"
                 "second_entry: mov %d2, 20\n"
                 "1: ret");
    return 0;
}

static int computed(void)
{
    int out;
    asm volatile("movh.a %%a2, hi:1f; lea %%a2, [%%a2]lo:1f; mov %0, 3; ji %%a2; mov %0, 4\n"
                 "1: call 2f; j 3f\n"
                 "2: add %%d2, %0, 4; ret\n"
                 "3: mov %0, %%d2" : "=d"(out) :: "a2", "d2");
    return out;
}

int main(void)
{
    asm(".pushsection .rodata; .global marker; .balign 4; marker: .word 42; .popsection");
    extern const int marker;
    for (int slot = 0; slot < 3; slot++)
        CHECK(((int (*)(void))((char *)vectors + 32 * slot))() == 1 + slot % 2);
    CHECK(first_entry() == 10 && second_entry() == 20);
    CHECK(computed() == 7);
    return marker != 42;
}
