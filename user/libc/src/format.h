/* What the parts of printf share. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* Where output goes: a buffer, which is emptied into a stream or else drops what does not fit. */
struct sink {
    char *buffer;
    size_t capacity, used, total;
    FILE *stream;
    bool failed;
};

/* One conversion, such as %-08.3f. */
struct conversion {
    bool left, zeros, alternate;
    const char *positive_sign;
    int width;
    int precision; /* negative if not given */
    char letter;
};

void __format(struct sink *sink, const char *format, va_list args);
void __format_float(struct sink *sink, struct conversion conversion, long double value);

void __sink_put(struct sink *sink, char c);
void __sink_flush(struct sink *sink);

/* A field is padding, a prefix such as a sign, and `length` characters that the caller puts
 * between these two calls. The first gives the padding that the second is to add. */
long __field_begin(struct sink *sink, struct conversion conversion, const char *prefix, size_t length);
void __field_end(struct sink *sink, long padding);
