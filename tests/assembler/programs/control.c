/* Labels, jumps, loops and calls inside assembly. */
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)

asm(".equ STEP, 3\n"
    ".macro advance register, by=STEP\n add \\register, \\by\n .endm");

volatile int five = 5;

static inline __attribute__((always_inline)) int sign(int value)
{
    int out;
    asm("mov %0, 0; jz %1, done; mov %0, 1; jgez %1, done; mov %0, -1\ndone:" : "=&d"(out) : "d"(value));
    return out;
}

static inline int triangle(int count)
{
    int sum = 0;
    asm("again%=: add %0, %1; jned %1, 0, again%=" : "+d"(sum), "+d"(count));
    return sum;
}

static int kind(int value)
{
    asm goto("jz %0, %l[zero]; jltz %0, %l2" :: "d"(value) :: zero, negative);
    return 'p';
zero:
    return 'z';
negative:
    return 'n';
}

int __attribute__((noinline)) twice(int value) { return 2 * value; }

static int through_call(int value)
{
    int out;
    asm volatile("mov %%d4, %1; call twice; mov %0, %%d2" : "=d"(out) : "d"(value) : "memory");
    return out + value;
}

static int __attribute__((naked)) sum(int a, int b) { asm("add %d2, %d4, %d5; ret"); }

static int __attribute__((noinline)) leaves_early(int value)
{
    asm volatile("jz %0, 1f; mov %%d2, 77; ret\n1:" :: "d"(value) : "d2");
    return 1;
}

int main(void)
{
    int count = 0;
    CHECK(sign(five) == 1 && sign(-five) == -1 && sign(five - 5) == 0);
    CHECK(triangle(4) == 10 && triangle(9) == 45);
    CHECK(kind(five) == 'p' && kind(five - 5) == 'z' && kind(-five) == 'n');
    CHECK(through_call(five) == 15);
    CHECK(sum(five, 8) == 13);
    CHECK(leaves_early(five) == 77 && leaves_early(0) == 1);
    asm("advance %0; advance %0, by=-1; .rept STEP; add %0, 1; .endr" : "+d"(count));
    CHECK(count == 5);
    asm(".hword 0x12c2" ::: "d2"); /* add %d2, 1 */
    asm volatile("j 2f");
    asm volatile("debug\n2:");
    return 0;
}
