# IMU calibration for attitude_ros: corrected = matrix * (reading - offset).
# In the sensor's own axes, before any remap. Offsets are in rad/s, m/s^2 and tesla.
version: 2
gyro:
  offset: [0.01, -0.006, 0.008]
  matrix:
  - [0.971, 0.002, 0.0]
  - [-0.003, 1.031, 0.0]
  - [0.0, 0.001, 0.99]
accel:
  offset: [0.2, -0.3, 0.5]
  matrix:
  - [1.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0]
  - [0.0, 0.0, 1.0]
mag:
  offset: [3.0e-05, -2.0e-05, 5.5e-05]
  matrix:
  - [1.0, 0.0, 0.0]
  - [0.0, 1.0, 0.0]
  - [0.0, 0.0, 1.0]
