"""Roll and pitch: the strapdown, and the Kalman filter that corrects it."""
