/* What assembly does to memory is hidden from every analysis, which must not assume that it does nothing. */
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)

static int named_only = 1, by_pointer = 1, by_number = 1, limit = 2, target = 1, *stored;
volatile int sink;

static void __attribute__((noinline)) put(int *where, int value) { asm volatile("st.w [%0]0, %1" :: "a"(where), "d"(value)); }

static int *launder(int *pointer)
{
    int *out;
    asm("mov.aa %0, %1" : "=a"(out) : "a"(pointer));
    return out;
}

static int only_for_assembly(void) { return 9; }

int main(void)
{
    int local = 1, passes = 0, out;
    unsigned number;
    asm volatile("movh.a %a2, hi:named_only; mov %d0, 4; st.w [%a2]lo:named_only, %d0");
    CHECK(named_only == 4);
    put(&by_pointer, 5);
    put(&local, 6);
    CHECK(by_pointer == 5 && local == 6);
    asm volatile("mov.a %%a2, %0; st.w [%%a2]0, %1" :: "d"((unsigned)&by_number), "d"(7) : "a2", "memory");
    CHECK(by_number == 7);
    *launder(&local) = 8;
    CHECK(local == 8);
    asm("mov %0, %1" : "=d"(number) : "d"(&local));
    *(int *)number = 9;
    CHECK(local == 9);
    asm volatile("st.a %0, %1" : "=m"(stored) : "a"(&target));
    *stored = 3;
    CHECK(target == 3);
    local = 11;
    asm("ld.w %0, [%1]0" : "=d"(out) : "a"(&local) : "memory");
    local = 12;
    CHECK(out == 11);
    asm volatile("call only_for_assembly; mov %0, %%d2" : "=d"(out));
    CHECK(out == 9);
    put(&limit, 6);
    for (int i = 0; i < (limit & 7); i++)
        sink = passes++;
    return passes != 6;
}
