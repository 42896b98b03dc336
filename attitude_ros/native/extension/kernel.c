// The core and the loop over a batch, in one translation unit so that the compiler can inline across them.

#include <math.h>
#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-function"  // not every method of the core is bound
#define ATTITUDE_API static
#include "kernel.h"

#include "attitude_filter.c"
#include "bindings.h"

#ifndef KERNEL
#define KERNEL portable_kernel
#define KERNEL_NAME "portable"
#endif

static double call(AttitudeTracker *tracker, int method, const double *arguments)
{
    switch (method) {
        METHOD_CASES
    }
    return 0;
}

static void angles(AttitudeTracker *tracker, double rpy[3])
{
    rpy[0] = attitude_filter_roll(&tracker->filter);
    rpy[1] = attitude_filter_pitch(&tracker->filter);
    rpy[2] = attitude_filter_yaw(&tracker->filter);
}

static void rate(AttitudeTracker *tracker, double out[3])
{
    for (int axis = 0; axis < 3; axis++) out[axis] = attitude_filter_rate(&tracker->filter, axis);
}

static inline double cell(const Column *column, ptrdiff_t row, int element)
{
    return *(const double *)(column->data + row * column->row + element * column->element);
}

static inline double cell_or_nan(const Column *column, ptrdiff_t row)
{
    return column->data ? cell(column, row, 0) : NAN;
}

// A sigma of 0 or NaN stands for the intake's, and an age of NaN for none.
static inline void run_aids(AttitudeTracker *tracker, const Column *in, ptrdiff_t row)
{
    double speed = cell_or_nan(&in[SPEED], row), yaw_rate = cell_or_nan(&in[YAW_RATE], row);
    double heading = cell_or_nan(&in[HEADING], row);
    if (!isnan(speed))
        attitude_tracker_update_late_speed(tracker, speed, 0, cell_or_nan(&in[SPEED_AGE], row));
    if (!isnan(yaw_rate))
        attitude_tracker_update_yaw_rate(tracker, yaw_rate, 0, cell_or_nan(&in[YAW_RATE_AGE], row));
    if (in[VELOCITY].data) {
        double east = cell(&in[VELOCITY], row, 0), north = cell(&in[VELOCITY], row, 1);
        if (!(isnan(east) && isnan(north)))
            attitude_tracker_update_velocity(tracker, east, north, cell_or_nan(&in[VELOCITY_SIGMA], row),
                                             cell_or_nan(&in[VELOCITY_AGE], row));
    }
    if (!isnan(heading))
        attitude_tracker_update_late_heading(tracker, heading, 0, cell_or_nan(&in[HEADING_AGE], row));
}

static inline void run_row(AttitudeTracker *tracker, const Batch *batch, ptrdiff_t row)
{
    const Column *in = batch->inputs, *gyro = &in[GYRO], *accel = &in[ACCEL], *mag = &in[MAG];
    attitude_tracker_update_stamped(tracker,
                                    cell(&in[STAMP_STEP], row, 0), cell_or_nan(&in[ARRIVAL_STEP], row),
                                    cell(gyro, row, 0), cell(gyro, row, 1), cell(gyro, row, 2),
                                    cell(accel, row, 0), cell(accel, row, 1), cell(accel, row, 2));
    if (mag->data) {
        double x = cell(mag, row, 0), y = cell(mag, row, 1), z = cell(mag, row, 2);
        if (!(isnan(x) && isnan(y) && isnan(z))) attitude_tracker_update_mag(tracker, x, y, z);
    }
    run_aids(tracker, in, row);
}

FLATTENED static void run(AttitudeTracker *tracker, Batch *batch)
{
    AttitudeFilter *filter = &tracker->filter;
    while (batch->row < batch->rows) {
        ptrdiff_t row = batch->row++;
        run_row(tracker, batch, row);

        memcpy(batch->wxyz + 4 * row, filter->wxyz, 4 * sizeof(double));
        memcpy(batch->covariance + 9 * row, filter->attitude_covariance, 9 * sizeof(double));
        memcpy(batch->gyro_bias + 3 * row, filter->gyro_bias, 3 * sizeof(double));
        batch->status[row] = tracker->status;

        if (batch->trace_capacity && filter->due) {
            batch->trace_rows[batch->trace_size] = row;
            attitude_filter_correct(filter, batch->trace_records + ATTITUDE_TRACE_SIZE * batch->trace_size, true);
            if (++batch->trace_size == batch->trace_capacity) return;
        }
    }
}

const Kernel KERNEL = {
    KERNEL_NAME,
    attitude_tracker_init,
    attitude_tracker_reset,
    attitude_tracker_update,
    attitude_tracker_update_stamped,
    attitude_tracker_update_mag,
    attitude_tracker_update_late_speed,
    attitude_tracker_update_late_heading,
    attitude_tracker_update_yaw_rate,
    attitude_tracker_update_velocity,
    angles,
    rate,
    call,
    run,
};
