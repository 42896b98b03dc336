/* Code and constants in one block for MicroPython to load, with the entry point first. */
SECTIONS {
    .code code_address : {
        KEEP(*(.entry))
        *(.text .text.* .exports .rodata .rodata.* .srodata .srodata.* .data .data.* .sdata .sdata.* .got)
        . = ALIGN(4);
    }
    /* On some boards the block cannot be written. */
    .variables : { *(.bss .bss.* .sbss .sbss.* COMMON) }
    ASSERT(SIZEOF(.variables) == 0, "a native module has no variables")
    /DISCARD/ : { *(.eh_frame* .comment .note*) }
}
