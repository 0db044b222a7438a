/* How wide UTF-8 text is on the console. */
#include "shell.h"
#include <sys/ioctl.h>
#include <unistd.h>

static const struct {
    unsigned first, last;
} double_width[] = {
    {0x1100, 0x115f},   /* Hangul initials */
    {0x2e80, 0xa4cf},   /* Chinese and Japanese */
    {0xac00, 0xd7a3},   /* Hangul syllables */
    {0xf900, 0xfaff},   /* compatibility ideographs */
    {0xfe30, 0xfe6f},   /* vertical and small forms */
    {0xff00, 0xff60},   /* full-width forms */
    {0xffe0, 0xffe6},   /* full-width signs */
    {0x1f300, 0x1faff}, /* emoji */
    {0x20000, 0x3fffd}, /* rare ideographs */
};

bool is_continuation_byte(char byte)
{
    return (byte & 0xc0) == 0x80;
}

int text_columns(const char *text, size_t length)
{
    int columns = 0;
    for (size_t at = 0; at < length; columns++) {
        unsigned code = (unsigned char)text[at++];
        if (code < 0x80)
            continue;
        code &= code >= 0xf0 ? 0x07 : code >= 0xe0 ? 0x0f : 0x1f;
        while (at < length && is_continuation_byte(text[at]))
            code = code << 6 | (text[at++] & 0x3f);
        for (size_t i = 0; i < COUNT(double_width); i++)
            columns += code >= double_width[i].first && code <= double_width[i].last;
    }
    return columns;
}

int terminal_columns(void)
{
    int size = ioctl(STDOUT_FILENO, TTY_GET_SIZE, 0L);
    return size > 0 ? size & 0xffff : 80;
}
