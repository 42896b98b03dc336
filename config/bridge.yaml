# The defaults of bridge_node. docs/bridge.md lists its other parameters.
/**:
  ros__parameters:
    frame_id: imu_link
    fixed_frame: odom
    tf_mode: auto
