// Prints roll, pitch and yaw in degrees, from an MPU-6050 on the board's I2C pins.
#include <Arduino.h>
#include <Wire.h>
#include <attitude_filter.hpp>

const uint8_t ADDRESS = 0x68;
const float GYRO_UNIT = DEG_TO_RAD / 16.4;  // rad/s a count, at 2000 deg/s
const float ACCEL_UNIT = 9.80665 / 4096;    // m/s² a count, at 8 g
const uint32_t PERIOD_US = 10000;

attitude_ros::Filter filter;  // too large for the stack of many boards
uint32_t sampled_us, samples;

void writeRegister(uint8_t number, uint8_t value)
{
    Wire.beginTransmission(ADDRESS);
    Wire.write(number);
    Wire.write(value);
    Wire.endTransmission();
}

// The accelerometer's three counts, the temperature, and the gyro's three.
bool readCounts(int16_t counts[7])
{
    Wire.beginTransmission(ADDRESS);
    Wire.write(uint8_t(0x3B));
    if (Wire.endTransmission(false) != 0 || Wire.requestFrom(ADDRESS, uint8_t(14)) != 14) return false;
    for (int i = 0; i < 7; i++) {
        uint16_t high = Wire.read();
        counts[i] = int16_t(high << 8 | Wire.read());
    }
    return true;
}

void setup()
{
    Serial.begin(115200);
    Wire.begin();
    Wire.setClock(400000);
    writeRegister(0x6B, 0x01);  // awake
    writeRegister(0x1A, 0x03);  // a low-pass filter at 42 Hz
    writeRegister(0x1B, 0x18);  // 2000 deg/s
    writeRegister(0x1C, 0x10);  // 8 g
    delay(100);
    sampled_us = micros();
}

void loop()
{
    uint32_t now = micros();
    int16_t c[7];
    if (now - sampled_us < PERIOD_US) return;
    if (!readCounts(c)) {
        Serial.println("No MPU-6050 answers. Check its power and wires.");
        delay(1000);
        return;
    }
    filter.update((now - sampled_us) * 1e-6f, c[4] * GYRO_UNIT, c[5] * GYRO_UNIT, c[6] * GYRO_UNIT,
                  c[0] * ACCEL_UNIT, c[1] * ACCEL_UNIT, c[2] * ACCEL_UNIT);
    sampled_us = now;

    if (++samples % 10 == 0) {
        attitude_ros::Filter::Vector angles = filter.rpy();
        Serial.print(degrees(angles.x));
        Serial.print(" ");
        Serial.print(degrees(angles.y));
        Serial.print(" ");
        Serial.println(degrees(angles.z));
    }
}
