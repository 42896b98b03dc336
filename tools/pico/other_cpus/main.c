// Runs program.py, with imports from the current folder. It has Linux's system calls and no C library,
// since Debian has none for the ESP32's calling convention. Its heap is never collected.

#include <stddef.h>
#include <string.h>

#include "py/builtin.h"
#include "py/compile.h"
#include "py/gc.h"
#include "py/runtime.h"

#if defined(__thumb__)
enum { EXIT = 1, READ = 3, WRITE = 4, CLOSE = 6, OPEN_AT = 322 };
#define SYSTEM_CALL "mov ip, r7; mov r7, r4; svc 0; mov r7, ip"
#define REGISTER(name, arm, riscv, xtensa) register long name __asm__(arm)
#define RESULT a
#define SCRATCH , "ip"
#elif defined(__riscv)
enum { EXIT = 93, READ = 63, WRITE = 64, CLOSE = 57, OPEN_AT = 56 };
#define SYSTEM_CALL "ecall"
#define REGISTER(name, arm, riscv, xtensa) register long name __asm__(riscv)
#define RESULT a
#define SCRATCH
#else
enum { EXIT = 118, READ = 12, WRITE = 13, CLOSE = 9, OPEN_AT = 288 };
#define SYSTEM_CALL "syscall"
#define REGISTER(name, arm, riscv, xtensa) register long name __asm__(xtensa)
#define RESULT n
#define SCRATCH
#endif
enum { CURRENT_FOLDER = -100, IS_A_FOLDER = -21 };

static long call(long number, long first, long second, long third)
{
    REGISTER(n, "r4", "a7", "a2") = number;
    REGISTER(a, "r0", "a0", "a6") = first;
    REGISTER(b, "r1", "a1", "a3") = second;
    REGISTER(c, "r2", "a2", "a4") = third;
    __asm__ volatile(SYSTEM_CALL : "+r"(n), "+r"(a) : "r"(b), "r"(c) : "memory" SCRATCH);
    return RESULT;
}

int open(const char *path, int flags, ...) { return call(OPEN_AT, CURRENT_FOLDER, (long)path, flags); }
int read(int file, void *bytes, size_t size) { return call(READ, file, (long)bytes, size); }
int close(int file) { return call(CLOSE, file, 0, 0); }

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t size) { return call(WRITE, 1, (long)text, size); }
void mp_hal_stdout_tx_strn_cooked(const char *text, size_t size) { mp_hal_stdout_tx_strn(text, size); }
void gc_collect(void) {}

void *take_for_good(unsigned size)
{
    static long arena[4 << 20], used;
    used += size / sizeof *arena + 1;
    return &arena[sizeof arena / sizeof *arena - used];
}

mp_import_stat_t mp_import_stat(const char *path)
{
    char byte;
    int file = open(path, 0);
    if (file < 0) return MP_IMPORT_STAT_NO_EXIST;
    int result = read(file, &byte, 1);
    close(file);
    return result == IS_A_FOLDER ? MP_IMPORT_STAT_DIR : MP_IMPORT_STAT_FILE;
}

void nlr_jump_fail(void *exception)
{
    mp_obj_print_exception(&mp_plat_print, exception);
    for (;;) call(EXIT, 1, 0, 0);
}

int setjmp(jmp_buf place) { return 0; }
void longjmp(jmp_buf place, int value)
{
    nlr_jump_fail(((nlr_buf_t *)((char *)place - offsetof(nlr_buf_t, jmpbuf)))->ret_val);
}

#ifdef __XTENSA__  // what MicroPython needs beyond the module's own arithmetic.c
unsigned __udivsi3(unsigned a, unsigned b);
unsigned __umodsi3(unsigned a, unsigned b) { return a - __udivsi3(a, b) * b; }
float __floatunsisf(unsigned a) { return (float)(int)(a >> 16) * 65536.0f + (float)(int)(a & 0xFFFF); }
unsigned __fixunssfsi(float a) { return (int)a; }
int __unordsf2(unsigned a, unsigned b) { return a << 1 > 0xFF000000u || b << 1 > 0xFF000000u; }
// Nothing that is run here has a double.
void __truncdfsf2(void) { call(EXIT, 2, 0, 0); }
void __extendsfdf2(void) { call(EXIT, 2, 0, 0); }
void __floatsidf(void) { call(EXIT, 2, 0, 0); }
#endif

float nanf(const char *tag) { return __builtin_nanf(""); }
float fabsf(float x) { return __builtin_fabsf(x); }
float copysignf(float x, float sign) { return __builtin_copysignf(x, sign); }

void _start(void)
{
    static char heap[16 << 20];
    gc_init(heap, heap + sizeof heap);
    mp_init();
    mp_parse_compile_execute(
        mp_lexer_new_from_file(qstr_from_str("program.py")), MP_PARSE_FILE_INPUT, mp_globals_get(), mp_locals_get());
    call(EXIT, 0, 0, 0);
}
