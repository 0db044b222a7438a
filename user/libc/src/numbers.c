/* Whole numbers: reading them, and making them up. */
#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdlib.h>

#define LARGEST_BASE 36

struct number {
    unsigned long magnitude;
    bool negative, overflowed;
};

static int digit_value(char c)
{
    if (isdigit(c))
        return c - '0';
    return isalpha(c) ? tolower(c) - 'a' + 10 : INT_MAX;
}

static struct number scan(const char *text, char **end, int base)
{
    struct number number = {0};
    const char *at = text;
    if (base < 0 || base == 1 || base > LARGEST_BASE) {
        errno = EINVAL;
        return number;
    }
    while (isspace(*at))
        at++;
    if (*at == '-' || *at == '+')
        number.negative = *at++ == '-';
    if ((base == 0 || base == 16) && at[0] == '0' && tolower(at[1]) == 'x' && isxdigit(at[2])) {
        at += 2;
        base = 16;
    } else if (base == 0) {
        base = *at == '0' ? 8 : 10;
    }

    const char *digits = at;
    for (unsigned long *value = &number.magnitude; digit_value(*at) < base; at++)
        if (__builtin_mul_overflow(*value, base, value) ||
            __builtin_add_overflow(*value, digit_value(*at), value))
            number.overflowed = true;
    if (end)
        *end = (char *)(at == digits ? text : at);
    return number;
}

long strtol(const char *text, char **end, int base)
{
    struct number number = scan(text, end, base);
    if (number.overflowed || number.magnitude > (unsigned long)LONG_MAX + number.negative) {
        errno = ERANGE;
        return number.negative ? LONG_MIN : LONG_MAX;
    }
    return number.negative ? -number.magnitude : number.magnitude;
}

unsigned long strtoul(const char *text, char **end, int base)
{
    struct number number = scan(text, end, base);
    if (number.overflowed) {
        errno = ERANGE;
        return ULONG_MAX;
    }
    return number.negative ? -number.magnitude : number.magnitude;
}

long atol(const char *text)
{
    return strtol(text, NULL, 10);
}

int atoi(const char *text)
{
    return atol(text);
}

int abs(int x)
{
    return x < 0 ? -x : x;
}

long labs(long x)
{
    return x < 0 ? -x : x;
}

long long llabs(long long x)
{
    return x < 0 ? -x : x;
}

static uint64_t random_state = 1;

void srand(unsigned seed)
{
    random_state = seed;
}

/* A linear congruential generator with Knuth's constants. Its high bits are the good ones. */
int rand(void)
{
    random_state = random_state * 6364136223846793005 + 1442695040888963407;
    return random_state >> 33;
}
