/* A whole program in assembly, through the preprocessor. It returns 0 if the sum of its table is right. */
#define ENTRIES 6
# This line is a comment, although it doesn't look like one.

        .altmacro
        .macro  address register, symbol
        movh.a  \register, hi:\symbol
        lea     \register, [\register] lo:\symbol
        .endm
        .macro  function name
        LOCAL   start
        .global name
        .type   name, @function
name:
start:
        .endm

        .section .rodata
        .balign 4
        .set    next, 1
table:  .rept   ENTRIES
        .word   next
        .set    next, next * 2
        .endr
table_end:
        .equ    EXPECTED, next - 1

        .data
total:  .word   0
        .comm   spare, 8, 4

        .text
        function sum
        mov     %d2, 0
        mov.a   %a2, (table_end - table) / 4 - 1
1:      ld.w    %d15, [%a4+]4
        add     %d2, %d2, %d15
        loop    %a2, 1b
        ret
        .size   sum, . - sum

        function main
        address <%a4>, table
        call    sum
        address <%a2>, total
        st.w    [%a2], %d2
        .noaltmacro
#ifdef __ASSEMBLER__
        .if     EXPECTED > 7
        eq      %d15, %d2, EXPECTED
        .else
        .error  "the table is too short"
        .endif
#endif
        jnz     %d15, .Lright ; mov %d2, 1 ; ret
.Lright:
        .irp    register, %d2, %d3
        mov     \register, 0
        .endr
        ret
