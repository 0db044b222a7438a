/* cp: copies files. */
#include "targets.h"

static bool copy_contents(FILE *from, FILE *to)
{
    static char buffer[65536];
    for (size_t count; (count = fread(buffer, 1, sizeof buffer, from)) > 0;)
        if (!fwrite(buffer, count, 1, to))
            return false;
    return !ferror(from);
}

static bool copy(const char *from, const char *to)
{
    struct stat source, target;
    if (stat(from, &source) < 0) {
        warn("%s", from);
        return false;
    }
    if (S_ISDIR(source.st_mode)) {
        warnx("%s is a folder", from);
        return false;
    }
    /* Opening the target would empty the source. */
    if (stat(to, &target) == 0 && target.st_ino == source.st_ino && target.st_mode == source.st_mode) {
        warnx("%s and %s are the same file", from, to);
        return false;
    }

    FILE *input = fopen(from, "r"), *output = input ? fopen(to, "w") : NULL;
    bool copied = output && copy_contents(input, output);
    if (output && fclose(output) < 0)
        copied = false;
    if (!copied)
        warn("cannot copy %s to %s", from, to);
    if (input)
        fclose(input);
    return copied;
}

int main(int argc, char **argv)
{
    return for_each_target(argc, argv, copy);
}
