/* From reset to the first call, and the two vector tables. */
#include "tc275.h"

        .section .boot_header, "a"
        .word   0, 0xB3590070, 0, 0, 0, 0       # start from flash, right behind this header
        .word   0x791EB864, 0x86E1479B          # its checksum, and that inverted

        .section .start, "ax"
        .global _start
        .type   _start, @function
_start:
        movh.a  %sp, hi:__USTACK
        lea     %sp, [%sp] lo:__USTACK
        mov     %d0, 0x980                      # supervisor; an interrupt switches to its own stack
        mtcr    $psw, %d0

        # Chain the context save areas. A link holds an area's segment and its offset.
        movh.a  %a2, hi:__CSA_BEGIN
        lea     %a2, [%a2] lo:__CSA_BEGIN
        movh.a  %a3, hi:__CSA_END - 64
        lea     %a3, [%a3] lo:__CSA_END - 64
        mov.d   %d1, %a2
        sh      %d2, %d1, -28
        extr.u  %d1, %d1, 6, 16
        insert  %d1, %d1, %d2, 16, 4
        mtcr    $fcx, %d1
1:      add     %d1, 1
        st.w    [%a2+] 64, %d1
        jne.a   %a2, %a3, 1b
        mov     %d0, 0
        st.w    [%a2], %d0
        add     %d1, -2
        mtcr    $lcx, %d1
        mtcr    $pcxi, %d0
        isync

        call    prepare
        j       main
        .size   _start, . - _start

        .section .traps, "ax"
        .rept   8
        .balign 32
1:      debug
        j       1b
        .endr

        .section .vectors, "ax"
        .org    TICK_PRIORITY * 32
        svlcx
        movh.a  %a14, hi:tick
        lea     %a14, [%a14] lo:tick
        ji      %a14
