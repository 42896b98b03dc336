// No exception is caught: main.c's longjmp prints the first one, and exits.

typedef int jmp_buf[1];
int setjmp(jmp_buf place);
_Noreturn void longjmp(jmp_buf place, int value);
