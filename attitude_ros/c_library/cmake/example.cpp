// A level robot drives round a bend, at 2 m/s and 0.5 rad/s for two seconds.
#include <stdio.h>

#include "attitude_filter.hpp"

static attitude_ros::Filter filter;

int main()
{
    for (int i = 0; i <= 200; i++) {
        // Seconds since the last sample, the gyro in rad/s, the accelerometer in m/s².
        filter.update(0.01f, 0.0f, 0.0f, 0.5f, 0.0f, 1.0f, 9.81f);
        filter.update_speed(2.0f);
    }
    const double degrees = 57.29578;
    printf("roll %.0f, yaw %.0f\n", fabs(degrees * double(filter.rpy().x)), degrees * double(filter.rpy().z));
    for (int i = 0; filter.finding(i); i++) printf("finding: %s\n", filter.finding(i));
    return 0;
}
