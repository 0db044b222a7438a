/*
 * %e, %f and %g, exactly.
 *
 * A float is m * 2^e. For a negative e that equals m * 5^-e / 10^-e, so either way its decimal
 * digits are those of a big integer, and only the place of the point differs.
 */
#include "format.h"
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define LIMB 1000000000
#define LIMB_DIGITS 9
#define MAX_LIMBS 1290 /* enough for 2^64 * 5^16445 */

/* The number 0.DIGITS * 10^point. */
struct decimal {
    char digits[MAX_LIMBS * LIMB_DIGITS];
    int count, point;
};

/* The x87's 80-bit format. */
union extended {
    long double value;
    struct {
        uint64_t mantissa;
        uint16_t exponent : 15, negative : 1;
    };
};

#define EXPONENT_BIAS (16383 + 63)
#define EXPONENT_SPECIAL 0x7fff

static void expand(struct decimal *decimal, uint64_t mantissa, int exponent)
{
    decimal->count = 0;
    decimal->point = 1;
    if (!mantissa)
        return;
    exponent += __builtin_ctzl(mantissa);
    mantissa >>= __builtin_ctzl(mantissa);

    uint32_t limbs[MAX_LIMBS];
    int used = 0;
    for (; mantissa; mantissa /= LIMB)
        limbs[used++] = mantissa % LIMB;
    for (int left = abs(exponent); left > 0;) {
        uint64_t factor = 1, carry = 0;
        for (; left > 0 && factor < LIMB / 5; left--)
            factor *= exponent < 0 ? 5 : 2;
        for (int i = 0; i < used || carry; i++) {
            if (i == used)
                limbs[used++] = 0;
            carry += limbs[i] * factor;
            limbs[i] = carry % LIMB;
            carry /= LIMB;
        }
    }

    while (used-- > 0)
        for (uint32_t unit = LIMB / 10; unit; unit /= 10)
            if (decimal->count || limbs[used] >= unit)
                decimal->digits[decimal->count++] = limbs[used] / unit % 10;
    decimal->point = decimal->count + (exponent < 0 ? exponent : 0);
}

static int digit_at(const struct decimal *decimal, long index)
{
    return index >= 0 && index < decimal->count ? decimal->digits[index] : 0;
}

static void drop_trailing_zeros(struct decimal *decimal)
{
    while (decimal->count > 0 && decimal->digits[decimal->count - 1] == 0)
        decimal->count--;
}

/* Keeps that many digits. An exact half goes to the even neighbour. */
static void round_to(struct decimal *decimal, long kept)
{
    drop_trailing_zeros(decimal);
    if (kept >= decimal->count)
        return;
    int next = digit_at(decimal, kept);
    bool up = next > 5 || (next == 5 && (decimal->count > kept + 1 || digit_at(decimal, kept - 1) % 2));
    decimal->count = kept < 0 ? 0 : kept;
    while (up && decimal->count > 0 && decimal->digits[decimal->count - 1] == 9)
        decimal->count--;
    if (up && decimal->count == 0) {
        decimal->digits[decimal->count++] = 0;
        decimal->point++;
    }
    if (up)
        decimal->digits[decimal->count - 1]++;
    drop_trailing_zeros(decimal);
}

static void put_all(struct sink *sink, const char *text, bool upper)
{
    for (; *text; text++)
        __sink_put(sink, upper ? toupper(*text) : *text);
}

void __format_float(struct sink *sink, struct conversion conversion, long double value)
{
    union extended number = {value};
    const char *sign = number.negative ? "-" : conversion.positive_sign;
    bool upper = isupper(conversion.letter);
    if (number.exponent == EXPONENT_SPECIAL) {
        conversion.zeros = false;
        long padding = __field_begin(sink, conversion, sign, 3);
        put_all(sink, number.mantissa << 1 ? "nan" : "inf", upper);
        __field_end(sink, padding);
        return;
    }

    struct decimal decimal;
    expand(&decimal, number.mantissa, (number.exponent ? number.exponent : 1) - EXPONENT_BIAS);
    long places = conversion.precision < 0 ? 6 : conversion.precision;
    bool scientific = tolower(conversion.letter) == 'e';
    if (tolower(conversion.letter) == 'g') {
        long significant = places ? places : 1;
        round_to(&decimal, significant);
        scientific = decimal.point < -3 || decimal.point > significant;
        places = (conversion.alternate ? significant : decimal.count) - (scientific ? 1 : decimal.point);
        places = places < 0 ? 0 : places;
    }
    round_to(&decimal, places + (scientific ? 1 : decimal.point));

    char exponent[sizeof "e-4951"] = "";
    if (scientific) {
        snprintf(exponent, sizeof exponent, "e%+03d", decimal.point - 1);
        decimal.point = 1;
    }
    long whole = decimal.point > 0 ? decimal.point : 1;
    bool has_point = places > 0 || conversion.alternate;

    long padding = __field_begin(sink, conversion, sign, whole + has_point + places + strlen(exponent));
    for (long i = -whole; i < places; i++) {
        __sink_put(sink, '0' + digit_at(&decimal, decimal.point + i));
        if (i == -1 && has_point)
            __sink_put(sink, '.');
    }
    put_all(sink, exponent, upper);
    __field_end(sink, padding);
}
