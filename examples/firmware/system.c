/* What has to happen between reset and main. The clock stays as the boot software leaves it. */
#include <machine/intrinsics.h>
#include "tc275.h"

enum { ENDINIT = 1, LOCKED = 2, INVERTED_PASSWORD_BITS = 0xFC, WATCHDOG_OFF = 8 };

extern unsigned __ram_code[], __ram_code_end[], __ram_code_load[];
extern unsigned __data[], __data_end[], __data_load[], __bss[], __bss_end[];
extern char __vector_table[], __trap_table[], __ISTACK[];

static void set_endinit(unsigned watchdog, unsigned endinit)
{
    unsigned password = (REGISTER(watchdog) ^ INVERTED_PASSWORD_BITS) & ~(ENDINIT | LOCKED);
    REGISTER(watchdog) = password | ENDINIT;
    REGISTER(watchdog) = password | LOCKED | endinit;
    (void)REGISTER(watchdog); /* waits for the store */
}

static void stop_watchdog(unsigned watchdog)
{
    set_endinit(watchdog, 0);
    REGISTER(watchdog + 4) = WATCHDOG_OFF;
    set_endinit(watchdog, ENDINIT);
}

static void copy(unsigned *to, const unsigned *end, const unsigned *from)
{
    while (to < end)
        *to++ = *from++;
}

void prepare(void)
{
    stop_watchdog(CPU_WATCHDOG);
    stop_watchdog(SAFETY_WATCHDOG);

    set_endinit(CPU_WATCHDOG, 0);
    _mtcr(PCON0, 0); /* the bound assumes that the instruction cache is on */
    _mtcr(BIV, (unsigned)__vector_table);
    _mtcr(BTV, (unsigned)__trap_table);
    _mtcr(ISP, (unsigned)__ISTACK);
    set_endinit(CPU_WATCHDOG, ENDINIT);

    copy(__ram_code, __ram_code_end, __ram_code_load);
    copy(__data, __data_end, __data_load);
    for (unsigned *word = __bss; word < __bss_end; word++)
        *word = 0;
    _dsync();
    _isync();
}
