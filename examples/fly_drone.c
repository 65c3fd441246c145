/* Flies the drone of drone.m ten metres sideways, with an exported controller:
 *
 *   morgan-search design examples/drone.m --bandwidth 2 --limits 1.5 --rate-limits 15 --output law.c
 *   cc -std=c99 -I. examples/fly_drone.c law.c -lm -o fly_drone && ./fly_drone
 *
 * All signals are deviations from hovering.
 */
#include <stdio.h>

#include "law.h"

enum { STATES = 6, INPUTS = 2, SAMPLES_PER_SECOND = 20, SECONDS = 8 };

static const double A[STATES][STATES] = {
    {1, 0, 0.0122489, 0.0499168, 0, 0.000204205},
    {0, 1, -0.00312765, 0, 0.0499168, -5.2142e-05},
    {0, 0, 1, 0, 0, 0.05},
    {0, 0, 0.489683, 0.996672, 0, 0.0122489},
    {0, 0, -0.125037, 0, 0.996672, -0.00312765},
    {0, 0, 0, 0, 0, 1},
};
static const double B[STATES][INPUTS] = {
    {0.000221897, 0.000189985},
    {0.000802456, 0.000810605},
    {0.0078125, -0.0078125},
    {0.00950935, 0.00695679},
    {0.0319174, 0.0325692},
    {0.3125, -0.3125},
};

/* One period of the plant, which stands in for the sensors and the motors. */
static void fly(double *x, const double *u)
{
    double next[STATES] = {0};
    for (int i = 0; i < STATES; i++) {
        for (int k = 0; k < STATES; k++)
            next[i] += A[i][k] * x[k];
        for (int j = 0; j < INPUTS; j++)
            next[i] += B[i][j] * u[j];
    }
    for (int i = 0; i < STATES; i++)
        x[i] = next[i];
}

int main(void)
{
    const double reference[LAW_REFERENCES] = {10, 0};
    double x[STATES] = {0}, u[LAW_INPUTS];
    law_state state;

    law_reset(&state);
    printf("%4s %7s %7s %7s %7s\n", "time", "x", "z", "left", "right");
    for (int k = 0; k <= SECONDS * SAMPLES_PER_SECOND; k++) {
        law_step(&state, x, reference, NULL, u); /* NULL: the motors gave what was asked */
        if (k % SAMPLES_PER_SECOND == 0)
            printf("%4.0f %7.3f %7.3f %7.3f %7.3f\n", k * LAW_PERIOD, x[0], x[1], u[0], u[1]);
        fly(x, u);
    }
    return 0;
}
