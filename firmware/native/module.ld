/* One block for MicroPython to load, with the entry point first. The build defines the three addresses. */
ENTRY(import_module)
SECTIONS {
    .image image_address : {
        KEEP(*(.entry))
        *(.text .text.* .rodata .rodata.* .srodata .srodata.* .data .data.* .sdata .sdata.* .got)
        . = ALIGN(4);
    }
    /* On some boards the block cannot be written. */
    .variables : { *(.bss .bss.* .sbss .sbss.* COMMON) }
    ASSERT(SIZEOF(.variables) == 0, "a native module has no variables")
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame* .comment .note*) }
}
