/* An LED breathes: a timer interrupt smooths a ramp of brightness and modulates the pin with it. */
#include <machine/intrinsics.h>
#include "tc275.h"

enum { TICK = 10000, FULL = 256, TAPS = 8 };
enum { REQUEST_ENABLED = 1 << 10, PUSH_PULL = 0x80, PIN_HIGH = 1, PIN_LOW = 1 << 16 };

static const unsigned char weights[TAPS] = { 1, 3, 5, 7, 7, 5, 3, 1 };
static unsigned short history[TAPS];
static int level, step = 4;
static unsigned charge;

static unsigned smoothed(unsigned sample)
{
    unsigned sum = 0;
    for (int i = TAPS - 1; i >= 0; i--) {
        history[i] = i > 0 ? history[i - 1] : sample;
        sum += weights[i] * history[i];
    }
    return sum / 32;
}

void __attribute__((interrupt_handler)) tick(void)
{
    TIMER_ACKNOWLEDGE = 1;
    TIMER_COMPARE += TICK;

    level += step;
    if (level <= 0 || level >= FULL)
        step = -step;

    /* The pin is low, and the LED lit, in as many of 256 ticks as the brightness says. */
    charge += smoothed(level);
    PORT13_MODIFY = charge >= FULL ? PIN_LOW : PIN_HIGH;
    charge %= FULL;
}

int main(void)
{
    PORT13_MODE = PUSH_PULL;
    TIMER_COMPARE = TIMER_COUNT + TICK;
    TIMER_COMPARED_BITS = 31;
    TIMER_REQUEST = REQUEST_ENABLED | TICK_PRIORITY;
    TIMER_ENABLE = 1;
    _enable();
    for (;;) {
    }
}
