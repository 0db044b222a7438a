/* The lines typed lately. */
#include "shell.h"
#include <string.h>

#define HISTORY_BYTES 16384

/* Lines end to end, oldest first, each with its NUL. Old ones drop out to make room. */
static char lines[HISTORY_BYTES];
static size_t used;

const char *history_get(int age)
{
    size_t start = used;
    for (; age > 0; age--) {
        if (start == 0)
            return NULL;
        for (start--; start > 0 && lines[start - 1];)
            start--;
    }
    return lines + start;
}

void history_add(const char *line)
{
    const char *latest = history_get(1);
    if (!*line || (latest && strcmp(latest, line) == 0))
        return;
    size_t size = strlen(line) + 1;
    while (used + size > sizeof lines) {
        size_t oldest = strlen(lines) + 1;
        memmove(lines, lines + oldest, used -= oldest);
    }
    memcpy(lines + used, line, size);
    used += size;
}
