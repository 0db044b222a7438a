/* The arguments that cp and mv share: FROM TO, or FROM... FOLDER. */
#pragma once

#include <err.h>
#include <libgen.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* `act` reports its own failures. Gives the program's exit status. */
static int for_each_target(int argc, char **argv, bool (*act)(const char *from, const char *to))
{
    if (argc < 3)
        errx(2, "give FROM TO, or FROM... FOLDER");
    const char *target = argv[argc - 1];
    struct stat facts;
    bool into_folder = stat(target, &facts) == 0 && S_ISDIR(facts.st_mode);
    /* `mv notes Notes` names one folder twice, to change how it is spelled. */
    if (into_folder && argc == 3 && strcasecmp(argv[1], target) == 0)
        into_folder = false;
    if (argc > 3 && !into_folder)
        errx(2, "%s: not a folder", target);

    int status = 0;
    for (int i = 1; i < argc - 1; i++) {
        static char inside[2 * PATH_MAX];
        snprintf(inside, sizeof inside, "%s/%s", target, basename(argv[i]));
        status |= !act(argv[i], into_folder ? inside : target);
    }
    return status;
}
