// A small MicroPython for qemu-user that is like a board's: single precision, and loads native modules.

#define MICROPY_CONFIG_ROM_LEVEL (MICROPY_CONFIG_ROM_LEVEL_CORE_FEATURES)
#define MICROPY_FLOAT_IMPL (MICROPY_FLOAT_IMPL_FLOAT)
#define MICROPY_LONGINT_IMPL (MICROPY_LONGINT_IMPL_MPZ)
#define MICROPY_PERSISTENT_CODE_LOAD (1)
#define MICROPY_PY_BINASCII (1)
#define MICROPY_PY_OS (1)
#define MICROPY_HELPER_REPL (1)
#define MICROPY_KBD_EXCEPTION (1)

// build.sh names the one emitter. The host's preprocessor reads this too, and must not add its own.
#define MICROPY_EMIT_X64 (0)
#if MICROPY_EMIT_THUMB
#define MICROPY_MAKE_POINTER_CALLABLE(p) ((void *)((mp_uint_t)(p) | 1))
#endif
