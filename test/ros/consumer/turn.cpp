#include <cstdio>

double yaw_after_turning(double rate, int samples);

int main()
{
    std::printf("%f\n", yaw_after_turning(0.5, 200));
}
