/* Runs a step, and its adjoint, over LANES stretches at once. lanes.py writes the two and the sizes. */
#include <string.h>
#ifdef __SSE__
#include <xmmintrin.h>
/* Denormal numbers are a hundred times slower, and mean nothing here. */
#define FAST_MODE unsigned mode = _mm_getcsr(); _mm_setcsr(mode | 0x8040)
#define USUAL_MODE _mm_setcsr(mode)
#else
#define FAST_MODE
#define USUAL_MODE
#endif

static void gather(Lanes *block, const float *const *tables, const long *lengths, long t) {
    for (int lane = 0; lane < LANES; lane++) {
        const float *row = tables[lane] + BLOCK * (t < lengths[lane] ? t : lengths[lane] - 1);
        for (int i = 0; i < BLOCK; i++) block[i][lane] = row[i];
    }
}

static Mask live(const long *lengths, long t) {
    Mask mask;
    for (int lane = 0; lane < LANES; lane++) mask[lane] = -(t < lengths[lane]);
    return mask;
}

void run_forward(long steps, const float *const *tables, const long *lengths, const float *weights,
                 const Lanes *about, Lanes *blocks, Lanes *states, Lanes *outs) {
    FAST_MODE;
    memset(states, 0, STATE * sizeof(Lanes));
    for (long t = 0; t < steps; t++, blocks += BLOCK, states += STATE, outs += OUT) {
        gather(blocks, tables, lengths, t);
        forward(weights, about, states, blocks, 0, 0, states + STATE, outs);
        Mask mask = live(lengths, t);
        for (int i = 0; i < STATE; i++) states[STATE + i] = PICK(mask, states[STATE + i], states[i]);
        for (int i = 0; i < OUT; i++) outs[i] = PICK(mask, outs[i], ALL(0));
    }
    USUAL_MODE;
}

void run_backward(long steps, const long *lengths, const float *weights, const Lanes *about,
                  const Lanes *blocks, const Lanes *states, const Lanes *seeds, Lanes *gradient) {
    static Lanes adjoints[2][STATE], seed[OUT];
    FAST_MODE;
    memset(adjoints, 0, sizeof adjoints);
    for (long t = steps - 1; t >= 0; t--) {
        Mask mask = live(lengths, t);
        for (int i = 0; i < OUT; i++) seed[i] = PICK(mask, seeds[i], ALL(0));
        backward(weights, about, states + STATE * t, blocks + BLOCK * t, adjoints[t & 1], seed,
                 adjoints[~t & 1], gradient);
    }
    USUAL_MODE;
}
