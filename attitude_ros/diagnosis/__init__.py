"""What is wrong with a recording: the sensor's health, the causes of findings, and tested cures."""
