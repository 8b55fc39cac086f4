/* For -include. PapaBench's autopilot uses this macro as a statement before an `else`, which its braces make
   a syntax error. */
#include "autopilot.h"

#undef ModeUpdate
#define ModeUpdate(mode, value) \
    do { \
        uint8_t wanted = (value), changed = (mode) != wanted; \
        if (changed) \
            (mode) = wanted; \
        return changed; \
    } while (0)
