# robot_localization's ekf_node, on wheel odometry and attitude_node. docs/robot_localization.md gives the reasons.
/**:
  ros__parameters:
    frequency: 50.0
    two_d_mode: false   # true on a flat floor, where roll and pitch are to stay 0
    publish_tf: true
    odom_frame: odom
    base_link_frame: base_link
    world_frame: odom

    # Each list has five rows: position, orientation, velocity, angular velocity and acceleration.
    odom0: odom
    odom0_config: [false, false, false,
                   false, false, false,
                   true,  true,  true,
                   false, false, false,
                   false, false, false]
    odom0_queue_size: 10

    imu0: imu/data
    imu0_config: [false, false, false,
                  true,  true,  true,
                  false, false, false,
                  true,  true,  true,
                  false, false, false]
    imu0_differential: false
    imu0_relative: false
    imu0_queue_size: 50   # the samples of one cycle, at up to 2.5 kHz
