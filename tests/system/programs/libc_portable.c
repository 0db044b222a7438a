/* Calls whose results ISO C fixes. It prints the same with our libc as with the host's. */
#include <ctype.h>
#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define SIGN(x) (((x) > 0) - ((x) < 0))

static uint64_t state = 0x9e3779b97f4a7c15;

static uint64_t next(void)
{
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

/* A random conversion, such as "[%-08.3lx]". */
static const char *conversion(const char *flags, const char *length, const char *letters)
{
    static char format[32];
    char *end = format + sprintf(format, "[%%");
    for (; *flags; flags++)
        if (next() % 4 == 0)
            *end++ = *flags;
    if (next() % 2)
        end += sprintf(end, "%d", (int)(1 + next() % 24));
    if (next() % 2)
        end += sprintf(end, ".%d", (int)(next() % 20));
    sprintf(end, "%s%c]\n", length, letters[next() % strlen(letters)]);
    return format;
}

static void integers(void)
{
    static const char *const lengths[] = {"hh", "h", "", "l", "ll", "z"};
    for (int i = 0; i < 300; i++) {
        const char *length = lengths[next() % COUNT(lengths)];
        uint64_t value = next();
        value = i % 10 ? value >> next() % 64 : 0;
        printf(i % 2 ? conversion("-+ 0", length, "di") : conversion("-#0", length, "oxX"), value);
    }
    printf("%ld %u %5c|%-5c|%% %*d|%-*d|%.*s|%8s|\n", LONG_MIN, UINT_MAX, 'a', 'b', 4, 1, 4, 2, 2, "xyz", "abc");
}

static void floats(void)
{
    static const double edges[] = {0.0, -0.0, 0.5, 1.5, 2.5, 0.125, 9.9999999, 999999.5, 1e-5, 1e21, 0.49999999999999994,
                                   -2.5, 4503599627370497.0, DBL_MAX, DBL_MIN, 5e-324, INFINITY, -INFINITY, NAN};
    for (size_t i = 0; i < COUNT(edges); i++) {
        double x = edges[i];
        printf("%f %.0f %.2f %e %g %G|", x, x, x, x, x, x);
        printf("%g %g %g %g %g %g %Lg %Lg\n", round(x), roundf(x), floor(x), ceil(x), trunc(x), fabs(x), roundl(x), fabsl(x));
        volatile float narrow = x;
        printf("%g %g %g\n", (float)floor(narrow), (float)ceil(narrow), (float)trunc(narrow));
    }
    for (int i = 0; i < 300; i++) {
        double x = (int64_t)next();
        x = x / (1 + (next() >> i % 64)) / 1e6;
        printf(conversion("-+ 0", "", "efgEG"), x);
    }
    printf("%.25Le %Lg %Lg %#.0f %#g %.17g\n", 1.0L / 3, LDBL_MAX, LDBL_MIN, 1.0, 1.0, sqrt(2));
}

static void strings(void)
{
    static const char *const words[] = {"", "a", "ab", "abc", "abd", "b", "\xe9", "cabcab"};
    for (size_t i = 0; i < COUNT(words); i++) {
        for (size_t j = 0; j < COUNT(words); j++) {
            const char *a = words[i], *b = words[j], *found = strstr(a, b), *last = strrchr(a, *b);
            printf("%d%d%ld%ld ", SIGN(strcmp(a, b)), SIGN(strncmp(a, b, 2)), found ? found - a : -1, last ? last - a : -1);
        }
        putchar('\n');
    }
    char text[16];
    memset(text, '#', sizeof text);
    strncpy(text, words[3], 6);
    printf("%d%d%c ", text[3], text[5], text[6]);
    strcat(strcpy(text, words[3]), "defgh");
    memmove(text + 2, text, 7);
    memmove(text, text + 1, 4);
    printf("%.9s %d ", text, snprintf(NULL, 0, "%s", words[7]));
    printf("%d %s\n", snprintf(text, 4, "%s", words[7]), text);
    printf("%d %s %" PRId64 " %" PRIx8 "\n", fgets(text, 1, stdin) != NULL, basename(strcpy(text, "")), INT64_MIN, 200);
    for (int c = -1; c < 256; c++)
        printf("%d%d%d%d%d%d%d%d:%d:%d%c", !isprint(c), !islower(c), !isupper(c), !isalpha(c), !isdigit(c), !isspace(c),
               !ispunct(c), !isxdigit(c), toupper(c), tolower(c), c % 8 == 7 ? '\n' : ' ');
}

/* Code that an optimiser turns into calls of functions that it does not name. */
static void idioms(void)
{
    static const int counts[] = {3, 1, 4, 0};
    const int *volatile hidden = counts, *count = hidden;
    volatile char slash = '/';
    size_t length = 0;
    while (count[length])
        length++;
    printf("%zu %s %d\n", length, strrchr("a/b/c", slash), !strrchr("abc", slash));
}

static int ascending(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

static void numbers(void)
{
    static const char *const texts[] = {"", " -12x", "+7", "0x1F", "0x", "017", "z", "9223372036854775808", "-9223372036854775808", "99999999999999999999"};
    for (size_t i = 0; i < COUNT(texts); i++) {
        char *end;
        errno = 0;
        long value = strtol(texts[i], &end, 0);
        printf("%ld %ld %d ", value, end - texts[i], errno == ERANGE);
        printf("%lu %d\n", strtoul(texts[i], NULL, 16), i < 7 ? abs(atoi(texts[i])) : 0);
    }
    errno = 0;
    printf("%ld ", strtol("11", NULL, 37));
    printf("%d\n", errno == EINVAL);
    int items[50];
    for (size_t i = 0; i < COUNT(items); i++)
        items[i] = next() % 30;
    qsort(items, COUNT(items), sizeof *items, ascending);
    for (size_t i = 0; i < COUNT(items); i++)
        printf("%d ", items[i]);
    for (int i = 0; i < 20; i++) {
        struct tm d;
        gmtime_r(&(time_t){(int64_t)next() >> 30}, &d);
        printf("\n%d %d %d %d %d %d %d %d", d.tm_year, d.tm_mon, d.tm_mday, d.tm_hour, d.tm_min, d.tm_sec, d.tm_wday, d.tm_yday);
    }
    putchar('\n');
}

/* Every live block holds its own pattern, so an overlap or a lost byte shows in the sum. */
static void heap(void)
{
    static unsigned char *blocks[200];
    static size_t sizes[200];
    uint64_t sum = 0;
    for (int step = 0; step < 5000; step++) {
        size_t i = next() % COUNT(blocks), size = 1 + next() % (step % 100 ? 300 : 3000000);
        if (blocks[i])
            sum = sum * 31 + blocks[i][0] + blocks[i][sizes[i] - 1] + (uintptr_t)blocks[i] % 16;
        if (step % 3 == 0 && blocks[i]) {
            blocks[i] = realloc(blocks[i], size);
            sum += blocks[i][(size < sizes[i] ? size : sizes[i]) - 1];
        } else {
            free(blocks[i]);
            blocks[i] = calloc(size, 1);
            sum += blocks[i][size - 1];
        }
        memset(blocks[i], step, sizes[i] = size);
    }
    volatile size_t huge = SIZE_MAX / 2;
    void *volatile refused[] = {malloc(huge), calloc(huge, 4)};
    printf("%lu %d %d\n", sum, !refused[0], !refused[1]);
}

int main(void)
{
    puts("BEGIN");
    integers();
    floats();
    strings();
    idioms();
    numbers();
    heap();
    puts("END");
}
