// The attitude_ros filter as a C++11 class. It allocates nothing and throws nothing.
// SPDX-License-Identifier: Apache-2.0

#ifndef ATTITUDE_FILTER_HPP
#define ATTITUDE_FILTER_HPP

#include <math.h>

#include "attitude_filter.h"

namespace attitude_ros {

// Units are SI. The attitude turns the sensor's frame into east, north and up.
class Filter {
public:
    using Real = attitude_real;
    struct Vector { Real x, y, z; };
    struct Quaternion { Real w, x, y, z; };

    Filter() { attitude_tracker_init(&tracker_); }

    // Forgets every sample, and applies the settings.
    void reset() { attitude_tracker_reset(&tracker_); }

    // One sample of the gyro and the accelerometer, `dt` seconds after the last.
    void update(Real dt, Real gx, Real gy, Real gz, Real ax, Real ay, Real az)
    {
        attitude_tracker_update(&tracker_, dt, gx, gy, gz, ax, ay, az);
    }

    // The magnetic field, after the `update` of the same instant.
    void update_mag(Real x, Real y, Real z) { attitude_tracker_update_mag(&tracker_, x, y, z); }

    // Each aid was measured `age` seconds before the last sample. A sigma of 0 stands for the default.
    void update_speed(Real forward, Real sigma = 0, Real age = 0)
    {
        attitude_tracker_update_late_speed(&tracker_, forward, sigma, age);
    }

    void update_yaw_rate(Real rate, Real sigma = 0, Real age = 0)
    {
        attitude_tracker_update_yaw_rate(&tracker_, rate, sigma, age);
    }

    void update_heading(Real yaw, Real sigma = 0, Real age = 0)
    {
        attitude_tracker_update_late_heading(&tracker_, yaw, sigma, age);
    }

    void update_velocity(Real east, Real north, Real sigma = 0, Real age = 0)
    {
        attitude_tracker_update_velocity(&tracker_, east, north, sigma, age);
    }

    Quaternion attitude() const
    {
        const Real *q = tracker_.filter.wxyz;
        return {q[0], q[1], q[2], q[3]};
    }

    // Roll, pitch and yaw, about the fixed axes x, y and z in turn.
    Vector rpy() const
    {
        AttitudeFilter *f = filter();
        return {attitude_filter_roll(f), attitude_filter_pitch(f), attitude_filter_yaw(f)};
    }

    // The last gyro reading, less its bias.
    Vector rate() const
    {
        AttitudeFilter *f = filter();
        return {attitude_filter_rate(f, 0), attitude_filter_rate(f, 1), attitude_filter_rate(f, 2)};
    }

    // The attitude's standard deviations about east, north and up.
    Vector sigma() const
    {
        const Real *covariance = tracker_.filter.attitude_covariance;
        return {root(covariance[0]), root(covariance[4]), root(covariance[8])};
    }

    // Flags such as ATTITUDE_REST.
    int32_t status() const { return tracker_.status; }

    // The codes of what has been wrong with the input since the last reset: the first has the index 0, and
    // past the last the answer is null. attitude_ros' docs/troubleshooting.md has the cure for each.
    const char *finding(int index) const
    {
        const AttitudeTracker &t = tracker_;
        const Real scale = t.intake.gravity.scale, without_gravity = t.intake.gravity.absent;
        const AttitudeStages &stages = t.filter.stages;
        const bool no_gravity = without_gravity > Real(scale > 0 ? 5.0 : 0.5);
        // The rules of attitude_ros/estimation/findings, for the findings that the core's counters decide.
        const struct { const char *code; bool found; } table[] = {
            {"stamps", t.clock.report.unusable || t.clock.report.wrong_stamps > 0},
            {"time_jump", t.clock.report.jumps > 0},
            {"gap", t.clock.report.gaps > 0},
            {"late_aid", t.intake.late_aids > 0},
            {"invalid_sample", t.intake.gyro.invalid || t.intake.accel.invalid || t.intake.invalid_aids},
            {"gyro_spikes", t.intake.wild.count > 0},
            {"no_gravity", no_gravity},
            {"accel_unit", !no_gravity && scale > 0 && (scale < 1 || scale > 1)},
            {"saturation", t.monitor.saturated.count > 0 || (t.status & ATTITUDE_SATURATED) != 0},
            {"gyro_scale", stages.heading.gyro_scale.witness != 0},
            {"gyro_bias", t.monitor.gyro_bias.large},
            {"gyro_drift", t.monitor.gyro_bias.drift > 0},
            {"accel_scale", t.monitor.accel_scale.found < 0 || t.monitor.accel_scale.found > 0},
            {"vibration", t.monitor.aliasing.episodes.longest > 8},
            {"frozen", t.monitor.gyro_freeze.count || t.monitor.accel_freeze.count || t.intake.mag_freeze.count},
            {"mag_unusable", t.intake.mag_outages > 0},
            {"hard_iron", t.monitor.field.hard_iron.share > 0},
            {"mag_disturbed", !t.monitor.gyro_bias.learning
                && (t.monitor.field.disturbed.longest > Real(0.45) || t.monitor.field.moved.longest > Real(0.45))},
            {"speed_unusable", stages.speed_test.trust.fault != ATTITUDE_SOUND
                || (!t.monitor.gyro_bias.learning && t.monitor.speed_rejected.longest > Real(0.95))},
            {"heading_unusable", stages.heading.outside.trust.fault != ATTITUDE_SOUND
                || stages.heading.outside.reversals > 0},
            {"velocity_unusable", stages.velocity_test.trust.fault != ATTITUDE_SOUND},
            {"north_mismatch", bool(stages.heading.against_course.angle) || bool(stages.heading.against_compass.angle)},
        };
        for (const auto &row : table) {
            if (row.found && index-- == 0) return row.code;
        }
        return nullptr;
    }

    // The C struct, for the settings and the other outputs. Call `reset` after changing a setting.
    AttitudeTracker &tracker() { return tracker_; }
    const AttitudeTracker &tracker() const { return tracker_; }

private:
    // The C functions that only read are not declared so.
    AttitudeFilter *filter() const { return const_cast<AttitudeFilter *>(&tracker_.filter); }
    static float root(float value) { return sqrtf(value); }
    static double root(double value) { return sqrt(value); }

    AttitudeTracker tracker_;
};

}  // namespace attitude_ros

#endif
