// A MicroPython for qemu-user that is like a board's: single precision, and it loads native modules.

#include <stdint.h>

#define MICROPY_CONFIG_ROM_LEVEL (MICROPY_CONFIG_ROM_LEVEL_CORE_FEATURES)
#define MICROPY_FLOAT_IMPL (MICROPY_FLOAT_IMPL_FLOAT)
#define MICROPY_ENABLE_GC (1)
#define MICROPY_NLR_SETJMP (1)
#define MICROPY_HELPER_LEXER_UNIX (0)
#define MICROPY_READER_POSIX (1)
#define MICROPY_PERSISTENT_CODE_LOAD (1)
#define MICROPY_PY_BINASCII (1)
#define MICROPY_PY_BUILTINS_COMPLEX (0)
#define MICROPY_PY_IO (0)
#define MICROPY_PY_MATH (0)
#define MICROPY_PY_SYS_PATH_ARGV_DEFAULTS (1)
#define MICROPY_USE_INTERNAL_ERRNO (1)
#define MICROPY_HW_BOARD_NAME "qemu"
#define MICROPY_HW_MCU_NAME "no board"
#define MICROPY_MPHALPORT_H "mpconfigport.h"
#define MP_STATE_PORT MP_STATE_VM
#define MP_SSIZE_MAX INT32_MAX
// Xtensa's own needs one more instruction that the assembler lacks.
#define alloca(size) take_for_good(size)
void *take_for_good(unsigned size);

#if defined(__thumb__)
#define MICROPY_EMIT_THUMB (1)
#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((uintptr_t)(p) | 1))
#elif defined(__riscv)
#define MICROPY_EMIT_RV32 (1)
#else
#define MICROPY_EMIT_XTENSAWIN (1)
#endif

#ifndef MPCONFIGPORT_TYPES
#define MPCONFIGPORT_TYPES
typedef intptr_t mp_int_t;
typedef uintptr_t mp_uint_t;
typedef long mp_off_t;
#endif
