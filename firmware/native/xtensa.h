// An ESP32 calls functions with register windows. The ESP8266's compiler can too, but its assembler lacks
// the four instructions, so every C file starts with these macros.

#ifndef __ASSEMBLER__
__asm__(
    ".macro entry register, size\n"
    "    .byte 0x36, ((\\size) >> 3 & 15) << 4 | 1, (\\size) >> 7\n"
    ".endm\n"
    ".macro retw.n\n"
    "    .byte 0x1d, 0xf0\n"
    ".endm\n"
    ".irp n, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n"
    "    .set .Lnumber_a\\n, \\n\n"
    ".endr\n"
    ".macro callx8 register\n"
    "    .byte 0xe0, .Lnumber_\\register, 0\n"
    ".endm\n"
    // The call overwrites a8 anyway.
    ".macro call8 target\n"
    "    movi a8, \\target\n"
    "    callx8 a8\n"
    ".endm\n");
#endif
