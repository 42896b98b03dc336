# For complementary_filter.launch.py. These are the defaults of imu_complementary_filter, and of its stand-in.
/**:
  ros__parameters:
    use_mag: false
    publish_tf: false
    do_bias_estimation: true
