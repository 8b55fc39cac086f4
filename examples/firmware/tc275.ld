/* CPU0 of a TC275. */
ENTRY(_start)

MEMORY
{
    flash (rx) : ORIGIN = 0x80000000, LENGTH = 4M
    dspr  (w)  : ORIGIN = 0x70000000, LENGTH = 112K
    pspr  (wx) : ORIGIN = 0x70100000, LENGTH = 24K
}

SECTIONS
{
    .boot : { KEEP(*(.boot_header)) KEEP(*(.start)) } > flash
    .traps : ALIGN(256) { __trap_table = .; KEEP(*(.traps)) } > flash
    .text : { *(.text .text.*) } > flash
    .rodata : { *(.rodata .rodata.*) } > flash

    /* The core ORs 32 times the priority into this address. */
    .vectors : ALIGN(8K) { __vector_table = .; KEEP(*(.vectors)) } > flash

    .ram_code : ALIGN(4) { __ram_code = .; *(.ram_code) . = ALIGN(4); __ram_code_end = .; } > pspr AT> flash
    __ram_code_load = LOADADDR(.ram_code);

    .data : ALIGN(4) { __data = .; *(.data .data.*) . = ALIGN(4); __data_end = .; } > dspr AT> flash
    __data_load = LOADADDR(.data);

    .bss (NOLOAD) : { __bss = .; *(.bss .bss.* COMMON) . = ALIGN(4); __bss_end = .; } > dspr

    .ustack (NOLOAD) : ALIGN(8) { . += 2K; __USTACK = .; } > dspr
    .istack (NOLOAD) : { . += 1K; __ISTACK = .; } > dspr
    .csa (NOLOAD) : ALIGN(64) { __CSA_BEGIN = .; . += 4K; __CSA_END = .; } > dspr
}
