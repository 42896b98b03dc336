// The RP2040 has no floating-point unit, but its boot ROM has arithmetic that is far quicker than a
// compiler's own. The ROM treats NaN as infinity; a chip's counts are never either.

    .syntax unified
    .thumb
    .text

.macro function name
    .global \name
    .type \name, %function
    .thumb_func
\name:
.endm

// Each of these jumps through a word that holds an offset in the ROM's table at first, and an address later.
.macro from_rom name, offset
    .balign 4
    function \name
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

    function prepare_maths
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

// Calls r2 with r0 and r1, and with the addresses that tools/board_modules/thumb.py expects in r8 to r11.
// If it raises, MicroPython restores those registers itself.
    function call_with_maths
    push {r3-r7, lr}
    mov r4, r8
    mov r5, r9
    mov r6, r10
    mov r7, r11
    ldr r3, =jumps + 4
    ldr r3, [r3, #16]
    mov r8, r3
    ldr r3, =jumps + 4
    ldr r3, [r3, #0]
    mov r9, r3
    ldr r3, =jumps + 4
    ldr r3, [r3, #8]
    mov r10, r3
    ldr r3, =__aeabi_fcmpgt
    mov r11, r3
    blx r2
    mov r8, r4
    mov r9, r5
    mov r10, r6
    mov r11, r7
    pop {r3-r7, pc}

// The ROM's comparison cannot see NaN, and the compiler's are large and slow. Each of these gives 1 or 0,
// and sets the zero flag by that.
    .equ LESS, 1
    .equ EQUAL, 2
    .equ GREATER, 4
.macro comparison name, holds
    function \name
    movs r3, #\holds
    b compare
.endm
    comparison __aeabi_fcmplt, LESS
    comparison __aeabi_fcmple, (LESS | EQUAL)
    comparison __aeabi_fcmpeq, EQUAL
    comparison __aeabi_fcmpge, (GREATER | EQUAL)
    comparison __aeabi_fcmpgt, GREATER

// Turns a float into an integer that has the same order, with both zeros alike. r3 holds infinity << 1.
.macro to_ordered number
    lsls r2, \number, #1
    bcc 1f
    lsrs \number, r2, #1
    negs \number, \number
1:  cmp r2, r3
    bhi unordered
.endm

compare:
    mov r12, r3
    movs r3, #0xff
    lsls r3, #24
    to_ordered r0
    to_ordered r1
    mov r3, r12
    cmp r0, r1
    blt 3f
    beq 2f
    lsrs r3, #1
2:  lsrs r3, #1
3:  movs r0, #1
    ands r0, r3
    bx lr
unordered:
    movs r0, #0
    bx lr

// The chip's own divider, which the ROM's division uses too.
    function __aeabi_idiv
    function __aeabi_idivmod
    ldr r3, =0xd0000060
    str r0, [r3, #0x08]     // the signed dividend
    str r1, [r3, #0x0c]     // and divisor
1:  ldr r2, [r3, #0x18]     // bit 0 says that it is ready
    lsrs r2, #1
    bcc 1b
    ldr r1, [r3, #0x14]     // the remainder
    ldr r0, [r3, #0x10]     // the quotient, which must be read last
    bx lr
    .ltorg
