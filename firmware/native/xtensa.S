// An import runs the module's first instruction. No function can stand there, as its literals come before it.

    .section .entry, "ax"
    j import_module
