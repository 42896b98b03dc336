// The little of the C library that the core needs. maths.c has it, as a module is linked against none.

#ifndef MATHS_H
#define MATHS_H

#define fabsf __builtin_fabsf

float sqrtf(float x);
float sinf(float x);
float cosf(float x);
float atan2f(float y, float x);

// The translated core brings its own exp and log. Those in the RP2040's ROM are quicker.
#ifdef RP2040
#define ATTITUDE_HAS_EXP_LOG
#endif

// Call this before any arithmetic.
void prepare_maths(void);

// And call through this whatever does arithmetic.
#ifdef RP2040
const void *call_with_maths(unsigned count, const void *const *arguments,
                            const void *function(unsigned, const void *const *));
#else
#define call_with_maths(count, arguments, function) function(count, arguments)
#endif

#endif
