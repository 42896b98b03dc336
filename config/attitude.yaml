# Parameters of attitude_node, at their defaults. Copy this file, and pass it as params_file:=FILE.
# The filter needs no tuning; docs/node.md lists the rest of the parameters.
/**:
  ros__parameters:
    use_mag: true         # used when it is published; the outputs never wait for it
    motion: generic       # or wheeled, for a robot that goes where it points
    world_frame: enu      # or nwu, ned
    declination: 0.0      # rad, east-positive; or give latitude and longitude, or remap imu/fix

    heading_clockwise: false  # docs/north.md explains these three
    antenna_yaw: 0.0
    velocity_ned: false

    publish_tf: true
    tf_mode: auto         # or sensor, base, level, leaf
    fixed_frame: odom
    base_frame: base_link

    calibration: ""       # a file that `attitude calibrate` wrote
    bias_file: ""         # keeps the learnt biases from one run to the next
