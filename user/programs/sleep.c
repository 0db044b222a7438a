/* sleep SECONDS: waits. The number may have a fraction. */
#include <ctype.h>
#include <err.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: sleep SECONDS");
    char *rest;
    struct timespec duration = {strtol(argv[1], &rest, 10), 0};
    if (*rest == '.') {
        rest++;
        for (long unit = 100000000; isdigit(*rest); unit /= 10)
            duration.tv_nsec += (*rest++ - '0') * unit;
    }
    if (*rest || rest == argv[1] || argv[1][0] == '-')
        errx(2, "%s: not a number of seconds", argv[1]);
    if (nanosleep(&duration, NULL) < 0)
        err(1, "%s", argv[1]);
    return 0;
}
