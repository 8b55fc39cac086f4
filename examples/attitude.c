/* A Kalman filter that tracks an aircraft's three angles and the drift of its three gyroscopes.
 * predict runs at 1 kHz, and correct whenever the accelerometer and compass deliver. */
#include <math.h>

#define AXES 3
#define STATES (2 * AXES)
#define PERIOD 0.001f

typedef float Matrix[STATES][STATES];

volatile float gyroscope[AXES], reference[AXES];
static float state[STATES];
static Matrix covariance, transition;

static void multiply(Matrix product, Matrix left, Matrix right, int transposed)
{
    for (int row = 0; row < STATES; row++)
        for (int column = 0; column < STATES; column++) {
            float sum = 0;
            for (int k = 0; k < STATES; k++)
                sum += left[row][k] * (transposed ? right[column][k] : right[k][column]);
            product[row][column] = sum;
        }
}

void _Pragma("entrypoint") predict(void)
{
    Matrix spread;
    for (int axis = 0; axis < AXES; axis++)
        state[axis] += PERIOD * (gyroscope[axis] - state[AXES + axis]);
    multiply(spread, transition, covariance, 0);
    multiply(covariance, spread, transition, 1);
    for (int i = 0; i < STATES; i++)
        covariance[i][i] += i < AXES ? 1e-6f : 1e-7f;
}

/* One angle at a time, which needs no inverse of a matrix. */
void _Pragma("entrypoint") correct(void)
{
    for (int axis = 0; axis < AXES; axis++) {
        float surprise = reference[axis] - state[axis];
        float variance = covariance[axis][axis] + 1e-3f;
        if (surprise * surprise > 25 * variance)
            continue; /* an outlier */

        float gain[STATES], seen[STATES];
        for (int i = 0; i < STATES; i++) {
            seen[i] = covariance[axis][i];
            gain[i] = seen[i] / variance;
            state[i] += gain[i] * surprise;
        }
        for (int row = 0; row < STATES; row++)
            for (int column = 0; column <= row; column++) {
                covariance[row][column] -= gain[row] * seen[column];
                covariance[column][row] = covariance[row][column];
            }
    }
}

/* At rest with drifting gyroscopes, the filter has to learn the drift. */
int main(void)
{
    for (int i = 0; i < STATES; i++)
        covariance[i][i] = transition[i][i] = 1;
    for (int axis = 0; axis < AXES; axis++) {
        transition[axis][AXES + axis] = -PERIOD;
        gyroscope[axis] = 0.05f * (axis + 1);
    }
    for (int tick = 0; tick < 500; tick++) {
        predict();
        if (tick % 10 == 0)
            correct();
    }
    return fabsf(state[STATES - 1] - gyroscope[AXES - 1]) > 0.01f;
}
