/* Field-oriented current control of a three-phase motor, in Q15 fixed point.
 * control_step runs once per PWM period. */
#include <stdint.h>

#define PHASES 3
#define OVERSAMPLING 8
#define TAPS 16
#define PWM_PERIOD 4500
#define TRIP_CURRENT 28000

typedef struct {
    int32_t kp, ki, integral, limit;
} Controller;

volatile int16_t adc[PHASES][OVERSAMPLING];
volatile uint16_t rotor_angle;
volatile int16_t torque_demand;
volatile uint16_t duty[PHASES];
volatile uint8_t tripped;

static const int16_t lowpass[TAPS] = {
    113, 301, 784, 1560, 2492, 3344, 3823, 3967, 3967, 3823, 3344, 2492, 1560, 784, 301, 113,
};
static const int16_t quarter_sine[17] = {
    0,     3212,  6393,  9512,  12539, 15446, 18204, 20787, 23170,
    25329, 27245, 28898, 30273, 31356, 32137, 32609, 32767,
};
static int16_t history[PHASES][TAPS];
static Controller flux = {9000, 700, 0, 24000}, torque = {11000, 900, 0, 24000};

static int32_t clamp(int32_t value, int32_t limit)
{
    return value > limit ? limit : value < -limit ? -limit : value;
}

static int32_t sine(uint16_t angle)
{
    uint32_t within = angle & 0x3FFF;
    if (angle & 0x4000)
        within = 0x3FFF - within;
    int32_t low = quarter_sine[within >> 10], high = quarter_sine[(within >> 10) + 1];
    int32_t value = low + ((high - low) * (int32_t)(within & 0x3FF) >> 10);
    return angle & 0x8000 ? -value : value;
}

static int32_t filtered_current(int phase)
{
    int32_t sum = 0;
    for (int i = 0; i < OVERSAMPLING; i++)
        sum += adc[phase][i];

    int16_t *past = history[phase];
    for (int i = TAPS - 1; i > 0; i--)
        past[i] = past[i - 1];
    past[0] = sum / OVERSAMPLING;

    int32_t output = 0;
    for (int i = 0; i < TAPS; i++)
        output += lowpass[i] * past[i];
    return output >> 15;
}

static int32_t regulate(Controller *loop, int32_t error)
{
    loop->integral = clamp(loop->integral + (loop->ki * error >> 15), loop->limit);
    return clamp((loop->kp * error >> 15) + loop->integral, loop->limit);
}

/* Centring the three voltages gives space-vector modulation. */
static void modulate(int32_t alpha, int32_t beta)
{
    int32_t across = beta * 28378 >> 15;
    int32_t voltage[PHASES] = {alpha, -alpha / 2 + across, -alpha / 2 - across};
    int32_t lowest = voltage[0], highest = voltage[0];
    for (int i = 1; i < PHASES; i++) {
        if (voltage[i] < lowest)
            lowest = voltage[i];
        if (voltage[i] > highest)
            highest = voltage[i];
    }
    for (int i = 0; i < PHASES; i++)
        duty[i] = PWM_PERIOD / 2 + ((voltage[i] - (lowest + highest) / 2) * PWM_PERIOD >> 16);
}

void _Pragma("entrypoint") control_step(void)
{
    int32_t current[PHASES];
    for (int phase = 0; phase < PHASES; phase++) {
        current[phase] = filtered_current(phase);
        if (current[phase] > TRIP_CURRENT || current[phase] < -TRIP_CURRENT)
            tripped = 1;
    }
    if (tripped) {
        modulate(0, 0);
        return;
    }

    uint16_t angle = rotor_angle;
    int32_t s = sine(angle), c = sine(angle + 0x4000);
    int32_t alpha = current[0], beta = (current[1] - current[2]) * 18919 >> 15;
    int32_t d = regulate(&flux, -((alpha * c + beta * s) >> 15));
    int32_t q = regulate(&torque, torque_demand - ((beta * c - alpha * s) >> 15));
    modulate((d * c - q * s) >> 15, (d * s + q * c) >> 15);
}

/* Turns the rotor once, and checks that the duty cycles stay within the period. */
int main(void)
{
    torque_demand = 6000;
    for (int step = 0; step < 64; step++) {
        rotor_angle = step << 10;
        for (int phase = 0; phase < PHASES; phase++)
            for (int i = 0; i < OVERSAMPLING; i++)
                adc[phase][i] = sine(rotor_angle - phase * 21845) / 8 + i;
        control_step();
        for (int phase = 0; phase < PHASES; phase++)
            if (duty[phase] > PWM_PERIOD)
                return 1;
    }
    return tripped;
}
