#include <stdarg.h>
#include <string.h>
#include "shapes.h"

static const Node last = {NULL, 1LL << 40, {3, 4}};
const Node chain = {&last, 7, {1, 2}};
volatile int ticks;
int gain __attribute__((section(".tuning"), aligned(8), used)) = 3;
extern int absent __attribute__((weak));
static const char *const names[] = {"zero", [2] = "two"};
static double halves[2][2] = {{0.5, 1.5}, {2.5, -0.0}};

int sum(int count, ...)
{
    va_list rest;
    int total = 0;
    va_start(rest, count);
    _Pragma("loopbound min 0 max 4")
    while (count-- > 0)
        total += va_arg(rest, int);
    va_end(rest);
    return total;
}

__attribute__((noinline)) Node heavier(Node node, long long by)
{
    node.weight += by;
    return node;
}

int check_types(void)
{
    static unsigned char calls = 254;
    Bits bits = {5, 300, -3};
    Frame frame = {.value = 0x11223344};
    Word word = {.real = 1.0f};
    char text[8] = "ab";
    int length = ticks + 3, room[length];
    room[length - 1] = __builtin_popcount(frame.value) + __builtin_clz(1u << (ticks & 7));
    bits.high += 2;
    memcpy(text + 2, names[2], 4);
    halves[1][1] = halves[0][1] * 3;
    if (bits.low != 5 || bits.high != 302 || bits.sign != -3) return 1;
    if (sizeof frame != 5 || frame.tag || word.bytes[3] != 0x3f) return 2;
    if (heavier(*chain.next, 2).weight != (1LL << 40) + 2 || chain.y != 2) return 3;
    if (sum(3, 1, 2, gain) != 6 || text[4] != 'o' || names[1] || &absent) return 4;
    if (halves[1][1] != 4.5 || (float)halves[0][0] / 2 != 0.25f || room[2] != 41) return 5;
    calls += 3;
    return calls == 1 && sizeof(State) == 1 && L"w"[0] == 'w' ? 0 : 6;
}
