/* How wide UTF-8 text is on the console. */
#include "shell.h"
#include <sys/ioctl.h>
#include <unistd.h>

/* The characters that do not take one cell, as kernel/drivers/textui/width.ts has them. */
static const struct {
    unsigned first, last;
    int columns;
} ranges[] = {
    {0x0080, 0x009f, 0},   /* C1 controls */
    {0x0300, 0x036f, 0},   /* combining accents */
    {0x1100, 0x115f, 2},   /* Hangul initials */
    {0x200b, 0x200f, 0},   /* joiners and direction marks */
    {0x2e80, 0x303e, 2},   /* CJK radicals and punctuation */
    {0x3041, 0xa4cf, 2},   /* kana, Chinese characters, Yi */
    {0xac00, 0xd7a3, 2},   /* Hangul syllables */
    {0xf900, 0xfaff, 2},   /* compatibility ideographs */
    {0xfe00, 0xfe0f, 0},   /* variation selectors */
    {0xfe30, 0xfe6f, 2},   /* vertical and small forms */
    {0xfeff, 0xfeff, 0},   /* byte order mark */
    {0xff01, 0xff60, 2},   /* full-width forms */
    {0xffe0, 0xffe6, 2},   /* full-width signs */
    {0x1f300, 0x1faff, 2}, /* emoji */
    {0x20000, 0x3fffd, 2}, /* rarer Chinese characters */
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
        for (size_t i = 0; i < COUNT(ranges); i++)
            if (code >= ranges[i].first && code <= ranges[i].last)
                columns += ranges[i].columns - 1;
    }
    return columns;
}

int terminal_columns(void)
{
    int size = ioctl(STDOUT_FILENO, TTY_GET_SIZE, 0L);
    return size > 0 ? size & 0xffff : 80;
}
