/* Each check returns its line if it fails. */
#define CHECK(condition) do { if (!(condition)) return __LINE__; } while (0)
#define OPAQUE __attribute__((noinline))

volatile int five = 5, seven = 7;
int table[4] = {10, 20, 30, 40};

static inline int field(int value, int place, int width)
{
    int out;
    asm("extr.u %[out], %[in], %[place], %[width]"
        : [out] "=d"(out) : [in] "d"(value), [place] "i"(place), [width] "n"(width));
    return out;
}

static OPAQUE int classes(int a, int b, int *p)
{
    int sum, loaded, *next;
    float twice;
    unsigned char low;
    asm("add %0, %1, %2" : "=d"(sum) : "r"(a), "di"(b));
    CHECK(sum == 12);
    asm("add %0, %1, %2" : "=d"(sum) : "%0"(a), "dKs4"(3));
    CHECK(sum == 8 && a == 5);
    asm("ld.w %0, [%1+]4" : "=d"(loaded), "=a"(next) : "1"(p), "m"(*p));
    CHECK(loaded == 10 && next == p + 1);
    asm("add.f %0, %1, %1" : "=d"(twice) : "d"(1.5f * a));
    CHECK(twice == 15);
    asm("mov %0, 0x1234" : "=d"(low));
    CHECK(low == 0x34);
    asm("cmov %0, %1, 1; mov %0, %n2" : "=d"(sum) : "D"(a), "i"(9));
    CHECK(sum == -9);
    asm("movh.a %0, hi:%1; lea %0, [%0]lo:%1" : "=a"(next) : "i"(&table[2]));
    CHECK(*next == 30);
    asm("mov.u %0, lo:%1; movh %2, up:%1; or %0, %2" : "=&d"(next) : "i"(&table[3]), "d"(0));
    CHECK(*next == 40);
    return field(a << 9, 9, 3) != 5 ? __LINE__ : 0;
}

static OPAQUE int pairs(int a, int b)
{
    long long product, moved = 0x100000002LL * a;
    union { struct { short low, high; } halves; int word; } packed = {{1, 2}}, swapped;
    asm("mul %A0, %1, %2" : "=d"(product) : "d"(a << 28), "d"(b << 4));
    CHECK(product == 35LL << 32);
    asm("xor %L0, %H0; xor %H0, %L0; xor %L0, %H0" : "+d"(moved));
    CHECK(moved == (10LL << 32 | 5));
    asm("mov %L0, %H1; mov %H0, %L1" : "=&d"(product) : "d"(moved));
    CHECK(product == 0x100000002LL * a);
    asm("dextr %0, %1, %1, 16" : "=d"(swapped) : "d"(packed));
    CHECK(swapped.halves.low == 2);
    return 0;
}

static OPAQUE int places(int a)
{
    int words[3] = {0}, *cursor = words, index = 0;
    struct { unsigned small : 3, rest : 9; } bits = {0, 77};
    asm("st.w %0, %1" : "=m"(words[2]) : "d"(a));
    asm("add %0, 1" : "+d"(*cursor++));
    CHECK(words[0] == 1 && words[2] == 5 && cursor == words + 1);
    asm("mov %0, 2; mov %1, 6" : "=d"(index), "=d"(words[index]));
    CHECK(index == 2 && words[0] == 6 && words[2] == 5);
    asm("mov %0, -1" : "=d"(bits.small));
    CHECK(bits.small == 7 && bits.rest == 77);
    return 0;
}

static OPAQUE int fixed(int a, int b)
{
    register int first asm("d4") = b, second asm("d5") = a, result asm("d2");
    register long long both asm("e8") = 0x700000003LL;
    register char *stack asm("a10");
    char local;
    asm volatile("sub %%d2, %%d4, %%d5; add %%d2, %%d9" : "=d"(result) : "d"(first), "d"(second), "d"(both));
    CHECK(result == 9);
    CHECK((unsigned)(&local - stack) < 256);
    return 0;
}

/* Drivers write their inputs, and use registers that they do not declare. */
static OPAQUE int careless(int a, int b)
{
    int out;
    asm("sh %1, %1, 4; add %0, %1, 1" : "=d"(out) : "d"(a));
    CHECK(out == 81 && a == 5);
    asm("mov %0, 1; add %0, %1" : "=d"(out) : "d"(a + b));
    CHECK(out == 13);
    asm volatile("mov %%d0, %0" :: "d"(b));
    int between = a * b + five * seven + (five ^ seven);
    asm volatile("mov %0, %%d0" : "=d"(out));
    CHECK(out == 7 && between == 72);
    return 0;
}

static OPAQUE int crowded(int a, int b)
{
    int v0 = five, v1 = seven, v2 = five + 1, v3 = seven + 1, v4 = five * 3, v5 = seven * 3, out;
    asm volatile("mov %%d0, 0; mov %%d1, 0; mov %%d2, 0; mov %%d3, 0; mov %%d4, 0; mov %%d5, 0; mov %%d6, 0\n"
                 "mov %%d7, 0; mov %%d8, 0; mov %%d9, 0; mov %%d10, 0; mov %%d11, 0; mov %%d15, 0\n"
                 "mul %0, %1, %2"
                 : "=d"(out) : "d"(a), "d"(b) : "e0", "e2", "e4", "%e6", "d8", "d9", "d10", "d11", "d15", "cc");
    CHECK(out == 35 && v0 + v1 + v2 + v3 + v4 + v5 + a + b == 74);
    return 0;
}

int main(void)
{
    int line = classes(five, seven, table);
    line = line ? line : pairs(five, seven);
    line = line ? line : places(five);
    line = line ? line : fixed(five, seven);
    line = line ? line : careless(five, seven);
    return line ? line : crowded(five, seven);
}
