/* %a, %e, %f and %g, exact in every digit and without floating-point arithmetic. */
#include "../arithmetic/ieee.h"
#include "../stdlib/decimal.h"
#include "field.h"

#define DEFAULT_PRECISION 6
#define HEX_PRECISION 13
#define SIGNIFICAND_DIGITS 16 /* of 53 bits in decimal */

/* The digits with `precision` after the point, then an exponent if there is a letter for it. */
static void put_number(struct output *out, const struct field *field, const char *sign,
                       const struct decimal *number, char letter, int exponent)
{
    char buffer[6], *end = buffer + sizeof buffer, *suffix = end;
    if (letter) {
        suffix = __to_digits(end, exponent < 0 ? -exponent : exponent, 10);
        while (end - suffix < (letter == 'e' ? 2 : 1))
            *--suffix = '0';
        *--suffix = exponent < 0 ? '-' : '+';
        *--suffix = letter;
    }
    int point = number->point, whole_digits = point > 0 ? point : 1;
    int has_point = field->precision > 0 || field->flags & ALTERNATE;
    int length = whole_digits + has_point + field->precision + (end - suffix);
    int padding = __begin_field(out, field, sign, letter == 'p' ? "0x" : "", length);
    for (int i = point - whole_digits; i < point + field->precision; i++) {
        __put_text(out, field, &"0123456789abcdef"[decimal_digit(number, i)], 1);
        if (i == point - 1 && has_point)
            __put(out, '.');
    }
    __put_text(out, field, suffix, end - suffix);
    __put_repeated(out, ' ', padding);
}

static void set_digits(struct decimal *number, uint64_t value, int count, unsigned base)
{
    number->count = number->point = count;
    number->inexact = 0;
    for (int i = count - 1; i >= 0; i--, value /= base)
        number->digits[i] = value % base;
}

/* The exponent is that of the bit DOUBLE_UNIT. */
static void put_hexadecimal(struct output *out, struct field *field, const char *sign, struct decimal *number,
                            uint64_t significand, int exponent)
{
    if (field->precision >= 0 && field->precision < HEX_PRECISION) {
        uint64_t last_place = DOUBLE_UNIT >> 4 * field->precision;
        significand += last_place / 2 - !(significand & last_place);
    }
    set_digits(number, significand, 1 + HEX_PRECISION, 16);
    number->point = 1;
    if (field->precision < 0) {
        field->precision = HEX_PRECISION;
        while (field->precision > 0 && number->digits[field->precision] == 0)
            field->precision--;
    }
    put_number(out, field, sign, number, 'p', exponent);
}

/* Turns %g into the %e or %f that it stands for. */
static void choose_style(struct field *field, struct decimal *number)
{
    int significant = field->precision ? field->precision : 1;
    __decimal_round(number, significant);
    int fixed = number->point > -4 && number->point <= significant;
    int shown = field->flags & ALTERNATE ? significant : number->count, whole = fixed ? number->point : 1;
    field->conversion = fixed ? 'f' : 'e';
    field->precision = shown > whole ? shown - whole : 0;
}

static void put_decimal(struct output *out, struct field *field, const char *sign, struct decimal *number)
{
    if (field->precision < 0)
        field->precision = DEFAULT_PRECISION;
    if (field->conversion == 'g')
        choose_style(field, number);
    if (field->conversion == 'f') {
        __decimal_round(number, number->point + field->precision);
        put_number(out, field, sign, number, 0, 0);
    } else {
        __decimal_round(number, 1 + field->precision);
        int exponent = number->point - 1;
        number->point = 1;
        put_number(out, field, sign, number, 'e', exponent);
    }
}

void __put_real(struct output *out, struct field *field, long double value)
{
    union double_bits x = {value};
    const char *sign = sign_prefix(field, HIGH(x.bits) >> 31);
    int biased = EXPONENT(x.bits);
    if (biased == DOUBLE_SPECIAL) {
        field->flags &= ~ZEROS;
        int padding = __begin_field(out, field, sign, FRACTION(x.bits) ? "nan" : "inf", 0);
        __put_repeated(out, ' ', padding);
        return;
    }
    uint64_t significand = FRACTION(x.bits) | (biased ? DOUBLE_UNIT : 0);
    int exponent = (biased ? biased : 1) - DOUBLE_BIAS;
    struct decimal number;
    if (field->conversion == 'a') {
        put_hexadecimal(out, field, sign, &number, significand, significand ? exponent : 0);
    } else {
        set_digits(&number, significand, SIGNIFICAND_DIGITS, 10);
        __decimal_trim(&number);
        __decimal_scale(&number, exponent - 52);
        put_decimal(out, field, sign, &number);
    }
}
