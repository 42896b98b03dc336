/* Code and constants in a block each. An ESP32 cannot read single bytes from where it keeps code. */
SECTIONS {
    .code code_address : {
        KEEP(*(.entry))
        /* Xtensa's literals must come before the instructions that load them. */
        *(.literal .literal.*)
        *(.text .text.*)
        . = ALIGN(4);
    }
    .constants constants_address : {
        /* MicroPython 1.23 collects this block unless something points at its start, as the globals do. */
        *(.exports)
        *(.rodata .rodata.* .data .data.*)
        . = ALIGN(4);
    }
    .variables : { *(.bss .bss.* COMMON) }
    ASSERT(SIZEOF(.variables) == 0, "a native module has no variables")
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame* .comment .note*) }
}
