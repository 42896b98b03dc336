/* Runs one trial through the filter alone, for bench/tune.py. `mag` and `speed` may be null. */
#include "attitude_filter.c"

void run(long count, const double *t, const double *gyro, const double *accel, const double *mag,
         const double *speed, double *wxyz)
{
    static AttitudeFilter filter;
    attitude_filter_init(&filter);
    filter.wheeled = speed != 0;
    attitude_filter_reset(&filter);
    for (long i = 0; i < count; i++) {
        const double *g = gyro + 3 * i, *a = accel + 3 * i;
        attitude_filter_update(&filter, i ? t[i] - t[i - 1] : 0.0, g[0], g[1], g[2], a[0], a[1], a[2]);
        if (mag)
            attitude_filter_update_mag(&filter, mag[3 * i], mag[3 * i + 1], mag[3 * i + 2]);
        if (speed)
            attitude_filter_update_speed(&filter, speed[i], 0.1);
        for (int k = 0; k < 4; k++)
            wxyz[4 * i + k] = filter.wxyz[k];
    }
}
