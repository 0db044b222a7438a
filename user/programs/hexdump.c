/* hexdump [FILE]: prints a file, or the input, in hexadecimal and as text. */
#include <ctype.h>
#include <err.h>
#include <stdio.h>

#define ROW 16

static void print_row(size_t offset, const unsigned char *bytes, size_t count)
{
    char row[80], *end = row + sprintf(row, "%08zx ", offset);
    for (size_t i = 0; i < ROW; i++) {
        end += i < count ? sprintf(end, " %02x", bytes[i]) : sprintf(end, "   ");
        if (i % 8 == 7)
            *end++ = ' ';
    }
    end += sprintf(end, " |");
    for (size_t i = 0; i < count; i++)
        *end++ = isprint(bytes[i]) ? bytes[i] : '.';
    printf("%.*s|\n", (int)(end - row), row);
}

int main(int argc, char **argv)
{
    if (argc > 2)
        errx(2, "usage: hexdump [FILE]");
    FILE *file = argc == 2 ? fopen(argv[1], "r") : stdin;
    if (!file)
        err(1, "%s", argv[1]);

    unsigned char bytes[ROW];
    size_t offset = 0;
    for (size_t count; !ferror(stdout) && (count = fread(bytes, 1, ROW, file)) > 0; offset += count)
        print_row(offset, bytes, count);
    if (ferror(file))
        err(1, "%s", argc == 2 ? argv[1] : "cannot read");
    return printf("%08zx\n", offset) < 0;
}
