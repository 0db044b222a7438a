/* The printf family: each member sets up a sink for __format. */
#include "format.h"
#include <stdint.h>

void __sink_flush(struct sink *sink)
{
    sink->failed |= fwrite(sink->buffer, 1, sink->used, sink->stream) < sink->used;
    sink->used = 0;
}

void __sink_put(struct sink *sink, char c)
{
    if (sink->used == sink->capacity && sink->stream)
        __sink_flush(sink);
    if (sink->used < sink->capacity)
        sink->buffer[sink->used++] = c;
    sink->total++;
}

int vfprintf(FILE *stream, const char *format, va_list args)
{
    char buffer[1024];
    struct sink sink = {.buffer = buffer, .capacity = sizeof buffer, .stream = stream};
    __format(&sink, format, args);
    __sink_flush(&sink);
    return sink.failed ? -1 : (int)sink.total;
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list args)
{
    struct sink sink = {.buffer = buffer, .capacity = size ? size - 1 : 0};
    __format(&sink, format, args);
    if (size)
        buffer[sink.used] = '\0';
    return sink.total;
}

int vprintf(const char *format, va_list args)
{
    return vfprintf(stdout, format, args);
}

int vsprintf(char *buffer, const char *format, va_list args)
{
    return vsnprintf(buffer, SIZE_MAX, format, args);
}

#define RETURN_WITH_ARGS(call) \
    va_list args;              \
    va_start(args, format);    \
    int length = call;         \
    va_end(args);              \
    return length

int printf(const char *format, ...)
{
    RETURN_WITH_ARGS(vprintf(format, args));
}

int fprintf(FILE *stream, const char *format, ...)
{
    RETURN_WITH_ARGS(vfprintf(stream, format, args));
}

int sprintf(char *buffer, const char *format, ...)
{
    RETURN_WITH_ARGS(vsprintf(buffer, format, args));
}

int snprintf(char *buffer, size_t size, const char *format, ...)
{
    RETURN_WITH_ARGS(vsnprintf(buffer, size, format, args));
}
