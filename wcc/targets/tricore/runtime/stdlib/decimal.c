#include "decimal.h"

void __decimal_trim(struct decimal *number)
{
    int first = 0, end = number->count;
    while (first < end && number->digits[first] == 0)
        first++;
    while (first < end && number->digits[end - 1] == 0)
        end--;
    number->point = first < end ? number->point - first : 1;
    number->count = 0;
    for (int i = first; i < end; i++)
        decimal_append(number, number->digits[i]);
}

static void multiply(struct decimal *number, int bits)
{
    unsigned carry = 0;
    for (int i = number->count - 1; i >= -DECIMAL_STEP_DIGITS; i--) {
        carry += (unsigned)decimal_digit(number, i) << bits;
        number->digits[i + DECIMAL_STEP_DIGITS] = carry % 10;
        carry /= 10;
    }
    number->count += DECIMAL_STEP_DIGITS;
    number->point += DECIMAL_STEP_DIGITS;
}

static void divide(struct decimal *number, int bits)
{
    int count = number->count;
    unsigned rest = 0;
    number->count = 0;
    for (int i = 0; i < count || rest; i++) {
        rest = rest * 10 + (i < count ? number->digits[i] : 0);
        decimal_append(number, rest >> bits);
        rest &= (1U << bits) - 1;
    }
}

void __decimal_scale(struct decimal *number, int power_of_two)
{
    for (int left = power_of_two < 0 ? -power_of_two : power_of_two; left > 0; left -= DECIMAL_STEP_BITS) {
        int bits = left < DECIMAL_STEP_BITS ? left : DECIMAL_STEP_BITS;
        if (power_of_two < 0)
            divide(number, bits);
        else
            multiply(number, bits);
        __decimal_trim(number);
    }
}

/* Rounds an exact number to nearest, ties to even. */
void __decimal_round(struct decimal *number, int kept_digits)
{
    if (kept_digits >= number->count)
        return;
    int next = decimal_digit(number, kept_digits);
    int tie = next == 5 && kept_digits + 1 == number->count;
    int up = tie ? decimal_digit(number, kept_digits - 1) % 2 : next >= 5;
    int count = kept_digits > 0 ? kept_digits : 0;
    if (up) {
        while (count > 0 && number->digits[count - 1] == 9)
            count--;
        if (count == 0) {
            number->digits[count++] = 0;
            number->point++;
        }
        number->digits[count - 1]++;
    }
    number->count = count;
    __decimal_trim(number);
}
