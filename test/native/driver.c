// Runs samples through the exported filter, as a program on a board would.
//
// usage: driver ROWS PASSES WHEELED REDUCED < samples > results
// A sample is 20 doubles: stamp step, arrival step, gyro, accel, mag, speed, heading, yaw rate, velocity east
// and north, and those four aids' ages. A result is 13: wxyz and the covariance. The samples are run PASSES
// times over, and the first and last passes are written.

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "attitude_filter.h"

enum { WIDTH = 20, RESULT_WIDTH = 13 };

static void step(AttitudeTracker *tracker, const double *sample)
{
    attitude_real v[WIDTH];
    for (int i = 0; i < WIDTH; i++) v[i] = (attitude_real)sample[i];
    attitude_tracker_update_stamped(tracker, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]);
    if (!(isnan(v[8]) && isnan(v[9]) && isnan(v[10])))
        attitude_tracker_update_mag(tracker, v[8], v[9], v[10]);
    if (isnan(v[16])) attitude_tracker_update_speed(tracker, v[11], 0);
    else attitude_tracker_update_late_speed(tracker, v[11], 0, v[16]);
    attitude_tracker_update_yaw_rate(tracker, v[13], 0, v[18]);
    attitude_tracker_update_velocity(tracker, v[14], v[15], 0, v[19]);
    if (isnan(v[17])) attitude_tracker_update_heading(tracker, v[12], 0);
    else attitude_tracker_update_late_heading(tracker, v[12], 0, v[17]);
}

static void write_result(const AttitudeFilter *filter)
{
    double result[RESULT_WIDTH];
    for (int i = 0; i < 4; i++) result[i] = (double)filter->wxyz[i];
    for (int i = 0; i < 9; i++) result[4 + i] = (double)filter->attitude_covariance[i];
    fwrite(result, sizeof result, 1, stdout);
}

int main(int count, char **arguments)
{
    if (count != 5) return 2;
    size_t rows = strtoul(arguments[1], NULL, 10);
    int passes = atoi(arguments[2]);
    double *samples = malloc(rows * WIDTH * sizeof *samples);
    if (!samples || fread(samples, WIDTH * sizeof *samples, rows, stdin) != rows) return 1;

    // Full of rubbish, as init must leave nothing to chance.
    AttitudeTracker tracker;
    for (size_t i = 0; i < sizeof tracker; i++) ((unsigned char *)&tracker)[i] = 0xFF;
    attitude_tracker_init(&tracker);
    tracker.filter.wheeled = atoi(arguments[3]);
    tracker.filter.reduced = atoi(arguments[4]);
    attitude_tracker_reset(&tracker);

    for (int pass = 0; pass < passes; pass++) {
        for (size_t row = 0; row < rows; row++) {
            step(&tracker, samples + WIDTH * row);
            if (pass == 0 || pass == passes - 1) write_result(&tracker.filter);
        }
    }
    free(samples);
    return 0;
}
