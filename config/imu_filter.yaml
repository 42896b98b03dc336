# For imu_filter.launch.py, and for launch files that look for imu_filter_madgwick's file of this name.
# These are the defaults of both filters. docs/migration.md says what differs.
/**:
  ros__parameters:
    use_mag: true
    world_frame: enu
    publish_tf: true
    fixed_frame: odom
