/* Exact decimal numbers, through which strtod and printf convert with correct rounding. */
#pragma once

/* A double, or the midpoint of two, has at most 768 significant digits. */
#define DECIMAL_DIGITS 780
/* One step of scaling, and the digits that it can add. */
#define DECIMAL_STEP_BITS 28
#define DECIMAL_STEP_DIGITS 9

/* The number 0.digits * 10^point. Once trimmed, the digits neither begin nor end with 0. */
struct decimal {
    int count, point;
    int inexact; /* digits other than 0 were dropped from the end */
    unsigned char digits[DECIMAL_DIGITS + DECIMAL_STEP_DIGITS];
};

static inline int decimal_digit(const struct decimal *number, int index)
{
    return index >= 0 && index < number->count ? number->digits[index] : 0;
}

static inline void decimal_append(struct decimal *number, int digit)
{
    if (number->count < DECIMAL_DIGITS)
        number->digits[number->count++] = digit;
    else
        number->inexact |= digit != 0;
}

void __decimal_trim(struct decimal *);
void __decimal_scale(struct decimal *, int power_of_two);
void __decimal_round(struct decimal *, int kept_digits);
