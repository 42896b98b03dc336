// Stands in for a board's Arduino core: the macros that trouble libraries, a clock, and a serial port.
#pragma once

#include <math.h>
#include <stdint.h>
#include <stdio.h>

#define PI 3.1415926535897932384626433832795
#define DEG_TO_RAD (PI / 180)
#define HIGH 1
#define LOW 0
#define INPUT 0
#define OUTPUT 1
#define DEFAULT 1
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define abs(x) ((x) > 0 ? (x) : -(x))
#define sq(x) ((x) * (x))
#define bit(b) (1UL << (b))
#define radians(x) ((x) * DEG_TO_RAD)
#define degrees(x) ((x) / DEG_TO_RAD)

static uint32_t now_us = UINT32_MAX - 1000000;  // it wraps after a second
inline uint32_t micros() { return now_us; }
inline void delay(uint32_t ms) { now_us += 1000 * ms; }

static struct {
    void begin(long) {}
    void print(const char *text) { printf("%s", text); }
    void print(double number) { printf("%.2f", number); }
    template <class T> void println(T value) { print(value), print("\n"); }
} Serial;

void setup();
void loop();

int main()
{
    setup();
    for (int ms = 0; ms < 2150; ms++, delay(1)) loop();
}
