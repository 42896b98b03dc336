// Times each sample's calls, for bench/c_library.py. It reads rows of nine doubles, and prints nanoseconds.
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "attitude_filter.h"

// Every pass does the same work, so a sample's least time is its own, without the system's interruptions.
enum { PASSES = 15 };

static AttitudeTracker tracker;

static double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return 1e9 * now.tv_sec + now.tv_nsec;
}

int main(int count, char **arguments)
{
    if (count != 3) return 2;
    size_t samples = atoi(arguments[1]);
    double dt = atof(arguments[2]), (*rows)[9] = calloc(samples, sizeof *rows), *least = calloc(samples, sizeof *least);
    if (fread(rows, sizeof *rows, samples, stdin) != samples) return 2;
    for (int pass = 0; pass < PASSES; pass++) {
        attitude_tracker_init(&tracker);
        for (size_t i = 0; i < samples; i++) {
            const double *r = rows[i], start = nanoseconds();
            attitude_tracker_update(&tracker, dt, r[0], r[1], r[2], r[3], r[4], r[5]);
            attitude_tracker_update_mag(&tracker, r[6], r[7], r[8]);
            double spent = nanoseconds() - start;
            if (pass == 0 || spent < least[i]) least[i] = spent;
        }
    }
    printf("%zu\n", sizeof tracker);
    for (size_t i = 0; i < samples; i++) printf("%.0f\n", least[i]);
    return 0;
}
