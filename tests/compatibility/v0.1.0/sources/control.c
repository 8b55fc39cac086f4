#include "shapes.h"

static inline __attribute__((always_inline)) int twice(int x) { return 2 * x; }
static int negate(int x) { return -x; }
static int (*const steps[])(int) = {negate, scale};

static int classify(State state, int code)
{
    switch (code) {
    case 1 ... 3: code = ({ int low = code; low * 10; }); /* falls through */
    case 7: return code + state;
    case 9: break;
    default: goto unknown;
    }
    return code ?: 1;
unknown:
    return FAILED;
}

int _Pragma("entrypoint") task(int count)
{
    int total = 0;
    _Pragma("loopbound min 0 max 6")
    for (int i = 0; i < count; i++) {
        if (i == 1) continue;
        _Pragma("loopbound min 0 max 5")
        for (int j = i; j > ticks; j--) {
            _Pragma("marker inner") total += j;
        }
    }
    _Pragma("flowrestriction 1*inner <= 14*task")
    return total;
}

int check_control(void)
{
    int n = 0, *p = (int[]){4, 5};
    do n += twice(p[1]), --p[1]; while (p[1] > p[0] - 1);
    if (n != 18 || !(n >> 1 == 9 && (~n & 3) == 1)) return 11;
    if (classify(RUNNING, 2) != 25 || classify(IDLE, 9) != 9 || classify(IDLE, 8) != FAILED) return 12;
    if (steps[ticks & 1](4) != -4 || steps[~ticks & 1](4) != 12) return 13;
    return task(6) == 34 ? 0 : 14;
}
