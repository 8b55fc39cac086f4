#include <machine/wdtcon.h>

/* The linker takes their addresses from the board. They are null on one without watchdogs. */
extern volatile unsigned __wcc_watchdog[2] __attribute__((weak));
extern volatile unsigned __wcc_safety_watchdog[2] __attribute__((weak));

enum { ENDINIT = 1, LOCKED = 2 };

/* The register takes a change only after its password, which is made from what it reads as. */
static void guard(volatile unsigned *control, unsigned endinit)
{
    if (!control)
        return;
#if __TRICORE_CORE__ >= 0x161
    unsigned word = (control[0] ^ 0xFC) & ~3u;
    control[0] = word | ENDINIT;
#else
    unsigned word = (control[0] & ~0xEu) | 0xF0;
    control[0] = word | (control[1] & 0xC);
    word &= ~0xFu;
#endif
    control[0] = word | LOCKED | endinit;
    (void)control[0]; /* waits until the store has arrived */
}

void unlock_wdtcon(void) { guard(__wcc_watchdog, 0); }
void lock_wdtcon(void) { guard(__wcc_watchdog, ENDINIT); }
void unlock_safety_wdtcon(void) { guard(__wcc_safety_watchdog, 0); }
void lock_safety_wdtcon(void) { guard(__wcc_safety_watchdog, ENDINIT); }
