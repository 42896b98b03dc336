/* The loader runs code from the heap, so all memory is one segment that may be written and run. */
PHDRS { all PT_LOAD FLAGS(7); }
SECTIONS {
    .all 0x100000 : { *(.literal .literal.*) *(.text* .*rodata* .*data* .got*) } :all
    .bss : { *(.*bss* COMMON) } :all
    /DISCARD/ : { *(.eh_frame* .ARM.exidx*) }
}
