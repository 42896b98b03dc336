#include <attitude_filter.hpp>

double yaw_after_turning(double rate, int samples)
{
    attitude_ros::Filter filter;
    for (int i = 0; i <= samples; i++) filter.update(0.01, 0, 0, rate, 0, 0, 9.81);
    return filter.rpy().z;
}
