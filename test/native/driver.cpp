// Runs the rows that driver.c describes through the C++ class, and prints its outputs and its findings.
#include <stdio.h>

#include "attitude_filter.hpp"

static attitude_ros::Filter filter;

int main()
{
    double r[20];
    while (fread(r, sizeof r, 1, stdin) == 1) {
        filter.update(r[0], r[2], r[3], r[4], r[5], r[6], r[7]);
        if (!isnan(r[8]) || !isnan(r[9]) || !isnan(r[10])) filter.update_mag(r[8], r[9], r[10]);
        filter.update_speed(r[11], 0, r[16]);
        filter.update_heading(r[12], 0, r[17]);
        filter.update_yaw_rate(r[13], 0, r[18]);
        filter.update_velocity(r[14], r[15], 0, r[19]);
    }
    const attitude_ros::Filter &result = filter;
    const auto q = result.attitude();
    const attitude_ros::Filter::Vector vectors[] = {result.rpy(), result.rate(), result.sigma()};
    printf("%d %.17g %.17g %.17g %.17g", int(result.status()), q.w, q.x, q.y, q.z);
    for (const auto &v : vectors) printf(" %.17g %.17g %.17g", v.x, v.y, v.z);
    printf("\n");
    for (int i = 0; result.finding(i); i++) printf("%s ", result.finding(i));
}
