// The RP2040 has no floating-point unit, but its boot ROM has arithmetic that is far quicker than a
// compiler's own. The ROM treats NaN as infinity; a chip's counts are never either.

    .syntax unified
    .thumb
    .text

// Each of these jumps through a word that holds an offset in the ROM's table at first, and an address later.
.macro from_rom name, offset
    .balign 4
    .global \name
    .type \name, %function
    .thumb_func
\name:
    ldr r3, 1f
    bx r3
1:  .word \offset
.endm

    .balign 4
jumps:
    from_rom __aeabi_fadd, 0x00
    from_rom __aeabi_fsub, 0x04
    from_rom __aeabi_fmul, 0x08
    from_rom __aeabi_fdiv, 0x0c
    from_rom sqrtf, 0x18
    from_rom __aeabi_i2f, 0x2c
    from_rom expf, 0x4c
    from_rom logf, 0x50
    .equ JUMPS_SIZE, 8 * 8

    .global prepare_maths
    .type prepare_maths, %function
    .thumb_func
prepare_maths:
    push {r4, lr}
    movs r3, #0
    ldrh r0, [r3, #0x16]    // the ROM's list of tables
    ldrh r2, [r3, #0x18]    // and its function that searches the list
    ldr r1, =0x4653         // "SF", for soft float
    blx r2
    ldr r1, =jumps + 4
    movs r2, #JUMPS_SIZE - 8
1:  ldr r3, [r1, r2]
    ldr r3, [r0, r3]
    str r3, [r1, r2]
    subs r2, #8
    bpl 1b
    pop {r4, pc}
    .ltorg
