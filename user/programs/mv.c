/* mv: renames or moves files and folders. */
#include "targets.h"

static bool move(const char *from, const char *to)
{
    if (rename(from, to) == 0)
        return true;
    warn("cannot move %s to %s", from, to);
    return false;
}

int main(int argc, char **argv)
{
    return for_each_target(argc, argv, move);
}
