/* Reads a printf format, and converts text and integers. */
#include "format.h"
#include <stdlib.h>
#include <string.h>

static void repeat(struct sink *sink, char c, long count)
{
    while (count-- > 0)
        __sink_put(sink, c);
}

long __field_begin(struct sink *sink, struct conversion conversion, const char *prefix, size_t length)
{
    long padding = conversion.width - (long)(strlen(prefix) + length);
    if (!conversion.left && !conversion.zeros)
        repeat(sink, ' ', padding);
    while (*prefix)
        __sink_put(sink, *prefix++);
    if (!conversion.left && conversion.zeros)
        repeat(sink, '0', padding);
    return conversion.left ? padding : 0;
}

void __field_end(struct sink *sink, long padding)
{
    repeat(sink, ' ', padding);
}

static void put_text(struct sink *sink, struct conversion conversion, const char *text, size_t length)
{
    conversion.zeros = false;
    long padding = __field_begin(sink, conversion, "", length);
    while (length-- > 0)
        __sink_put(sink, *text++);
    __field_end(sink, padding);
}

static void put_integer(struct sink *sink, struct conversion conversion, const char *prefix, uint64_t value)
{
    char letter = conversion.letter;
    unsigned base = letter == 'o' ? 8 : letter == 'x' || letter == 'X' || letter == 'p' ? 16 : 10;
    const char *symbols = letter == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    if (letter == 'p' || (conversion.alternate && base == 16 && value))
        prefix = letter == 'X' ? "0X" : "0x";

    char reversed[22];
    int count = 0;
    for (; value; value /= base)
        reversed[count++] = symbols[value % base];

    int length = conversion.precision < 0 ? 1 : conversion.precision;
    if (length <= count)
        length = count + (conversion.alternate && base == 8);
    conversion.zeros &= conversion.precision < 0;

    long padding = __field_begin(sink, conversion, prefix, length);
    repeat(sink, '0', length - count);
    while (count > 0)
        __sink_put(sink, reversed[--count]);
    __field_end(sink, padding);
}

static int read_count(const char **format, va_list args)
{
    if (**format == '*')
        return ++*format, va_arg(args, int);
    int count = 0;
    while (**format >= '0' && **format <= '9')
        count = count * 10 + *(*format)++ - '0';
    return count;
}

/* Reads flags, width and precision. */
static struct conversion read_conversion(const char **format, va_list args)
{
    struct conversion conversion = {.positive_sign = "", .precision = -1};
    for (char flag; (flag = **format) && strchr("-0#+ ", flag); ++*format) {
        conversion.left |= flag == '-';
        conversion.zeros |= flag == '0';
        conversion.alternate |= flag == '#';
        if (flag == '+' || (flag == ' ' && !*conversion.positive_sign))
            conversion.positive_sign = flag == '+' ? "+" : " ";
    }
    int width = read_count(format, args);
    conversion.left |= width < 0;
    conversion.width = abs(width);
    if (**format == '.') {
        ++*format;
        conversion.precision = read_count(format, args);
    }
    return conversion;
}

/* Reads a length such as hh or ll, and gives the argument's size in bits. */
static int read_length(const char **format)
{
    int bits = 32;
    for (char letter; (letter = **format) && strchr("hljztL", letter); ++*format)
        bits = letter == 'h' ? (bits == 16 ? 8 : 16) : letter == 'L' ? 80 : 64;
    return bits;
}

static void convert(struct sink *sink, struct conversion conversion, int bits, va_list args)
{
    int unused = bits < 64 ? 64 - bits : 0;
    switch (conversion.letter) {
    case 'd':
    case 'i': {
        int64_t value = (int64_t)(va_arg(args, uint64_t) << unused) >> unused;
        const char *sign = value < 0 ? "-" : conversion.positive_sign;
        put_integer(sink, conversion, sign, value < 0 ? -(uint64_t)value : (uint64_t)value);
        break;
    }
    case 'u':
    case 'o':
    case 'x':
    case 'X':
        put_integer(sink, conversion, "", va_arg(args, uint64_t) << unused >> unused);
        break;
    case 'p':
        put_integer(sink, conversion, "", (uintptr_t)va_arg(args, void *));
        break;
    case 'c':
        put_text(sink, conversion, &(char){va_arg(args, int)}, 1);
        break;
    case 's': {
        const char *text = va_arg(args, const char *);
        text = text ? text : "(null)";
        put_text(sink, conversion, text, strnlen(text, conversion.precision < 0 ? -1L : conversion.precision));
        break;
    }
    case 'e':
    case 'E':
    case 'f':
    case 'F':
    case 'g':
    case 'G':
        __format_float(sink, conversion, bits == 80 ? va_arg(args, long double) : va_arg(args, double));
        break;
    default:
        __sink_put(sink, '%');
        if (conversion.letter != '%')
            __sink_put(sink, conversion.letter);
    }
}

/* On x86-64 a va_list is an array, so the helpers above all advance the same one. */
void __format(struct sink *sink, const char *format, va_list args)
{
    while (*format) {
        if (*format != '%') {
            __sink_put(sink, *format++);
            continue;
        }
        format++;
        struct conversion conversion = read_conversion(&format, args);
        int bits = read_length(&format);
        if (!(conversion.letter = *format++))
            return;
        convert(sink, conversion, bits, args);
    }
}
