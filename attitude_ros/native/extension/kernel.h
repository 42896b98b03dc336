// The translated core behind a table of functions, so that it can be compiled for more than one processor.

#ifndef KERNEL_H
#define KERNEL_H

#include <stddef.h>

enum { ALIGNMENT = 64 };  // bytes: a vector that straddles two cache lines is slow to load and to store
#ifdef __GNUC__
#define ATTITUDE_ALIGNED __attribute__((aligned(ALIGNMENT)))
#define ATTITUDE_INLINED inline __attribute__((always_inline))
#define ATTITUDE_APART __attribute__((noinline))
#define FLATTENED __attribute__((flatten))
#else
#define FLATTENED
#endif
#include "attitude_filter.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define HAS_AVX2_KERNEL 1
#else
#define HAS_AVX2_KERNEL 0
#endif

// The columns of a batch, in the order of base.py's Rows.
enum {
    STAMP_STEP, ARRIVAL_STEP, GYRO, ACCEL, MAG, SPEED, HEADING, YAW_RATE, VELOCITY,
    SPEED_AGE, HEADING_AGE, YAW_RATE_AGE, VELOCITY_AGE, VELOCITY_SIGMA, COLUMNS
};

typedef struct {
    const char *data;        // NULL if the batch has no such column
    ptrdiff_t row, element;  // strides, in bytes
} Column;

typedef struct {
    ptrdiff_t row, rows;  // the next row, and how many there are
    Column inputs[COLUMNS];
    double *wxyz, *covariance, *gyro_bias;
    int32_t *status;
    ptrdiff_t trace_size, trace_capacity;  // a capacity of 0 means no trace
    int64_t *trace_rows;
    double *trace_records;
} Batch;

typedef struct {
    const char *name;
    void (*init)(AttitudeTracker *);
    void (*reset)(AttitudeTracker *);
    void (*update)(AttitudeTracker *, double, double, double, double, double, double, double);
    void (*update_stamped)(AttitudeTracker *, double, double, double, double, double, double, double, double);
    void (*update_mag)(AttitudeTracker *, double, double, double);
    void (*update_speed)(AttitudeTracker *, double, double, double);
    void (*update_heading)(AttitudeTracker *, double, double, double);
    void (*update_yaw_rate)(AttitudeTracker *, double, double, double);
    void (*update_velocity)(AttitudeTracker *, double, double, double, double);
    void (*angles)(AttitudeTracker *, double rpy[3]);
    void (*rate)(AttitudeTracker *, double rate[3]);
    double (*call)(AttitudeTracker *, int method, const double *arguments);  // numbered as in bindings.h
    void (*run)(AttitudeTracker *, Batch *);  // until the rows end or the trace is full
} Kernel;

extern const Kernel portable_kernel, avx2_kernel;

#endif
