# IMU calibration for attitude_ros: corrected = matrix * (reading - offset).
# In the sensor's own axes, before any remap. Offsets are in rad/s, m/s^2 and tesla.
version: 1
gyro:
  offset: [0.01, -0.02, 0.03]
accel:
  offset: [0.1, 0.2, -0.3]
  matrix:
  - [1.01, 0.0, 0.0]
  - [0.0, 0.99, 0.0]
  - [0.0, 0.0, 1.02]
mag:
  offset: [1.0e-05, 0.0, -2.5e-06]
  matrix:
  - [2.0, 0.1, 0.0]
  - [0.0, 2.0, 0.0]
  - [0.0, 0.0, 2.0]
