#include <machine/cint.h>
#include <machine/intrinsics.h>
#include <machine/wdtcon.h>

/* Points a guarded control register to one of the linker's vector tables. */
#define USE_TABLE(control_register, table)                \
    do {                                                  \
        if (_mfcr(control_register) != (int)(table)) {    \
            unlock_wdtcon();                              \
            _mtcr(control_register, (int)(table));        \
            _isync();                                     \
            lock_wdtcon();                                \
        }                                                 \
    } while (0)
