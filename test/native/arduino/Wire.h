// An MPU-6050 that is rolled by 30° and turns about the vertical at 0.5 rad/s.
#pragma once

#include "Arduino.h"

static struct {
    uint8_t registers[128], pointer;
    bool addressing;

    void begin() { registers[0x6B] = 0x40; }
    void setClock(long) {}
    void beginTransmission(uint8_t) { addressing = true; }
    int endTransmission(bool = true) { return 0; }
    int read() { return registers[pointer++]; }

    void write(uint8_t byte)
    {
        if (addressing) pointer = byte, addressing = false;
        else registers[pointer++] = byte;
    }

    int requestFrom(uint8_t address, uint8_t count)
    {
        const double up[3] = {0, sin(PI / 6), cos(PI / 6)};
        for (int axis = 0; axis < 3 && !(registers[0x6B] & 0x40); axis++) {
            show(0x3B + 2 * axis, up[axis] * (16384 >> (registers[0x1C] >> 3)));
            show(0x43 + 2 * axis, degrees(0.5 * up[axis]) * 131 / (1 << (registers[0x1B] >> 3)));
        }
        return address == 0x68 ? count : 0;
    }

    void show(int at, double counts) { registers[at] = lround(counts) >> 8, registers[at + 1] = lround(counts); }
} Wire;
