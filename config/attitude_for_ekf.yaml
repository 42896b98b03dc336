# attitude_node as the input of robot_localization. docs/robot_localization.md gives the reasons.
/**:
  ros__parameters:
    publish_tf: false         # the EKF publishes odom -> base_link
    base_frame: base_link
    output_frame: base_link   # the EKF then has no mount to undo
    remove_gyro_bias: true    # the EKF has no state for it
    motion: generic           # or wheeled, for a robot that goes where it points

    # Used only if the driver gives no covariance. These suit a cheap MEMS chip; `attitude noise` measures yours.
    gyroscope_noise_density: 0.0003     # rad/s/sqrt(Hz)
    accelerometer_noise_density: 0.003  # m/s^2/sqrt(Hz)
