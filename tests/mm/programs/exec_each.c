/* Runs /0, /1 and so on, each twice, and prints how each ended. Then replaces /0 with /1. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static int run(char *path) {
    int status;
    if (fork() == 0) {
        execv(path, (char *[]){path, "a", "bc", NULL});
        exit(errno);
    }
    wait(&status);
    return status;
}

int main(void) {
    struct mstat_t before, after;
    struct stat facts;
    char path[16], bytes[1024] = {0};

    run("/missing");
    printf("start %d\n", 0);
    mstat(&before);
    for (int i = 0; sprintf(path, "/%d", i), stat(path, &facts) == 0; i++) {
        int first = run(path);
        printf("program %d: %d %d\n", i, first, run(path));
    }

    int from = open("/1", O_RDONLY), to = open("/0", O_WRONLY | O_TRUNC);
    write(to, bytes, read(from, bytes, sizeof bytes));
    close(from), close(to);
    printf("replaced: %d\n", run("/0"));
    printf("folder: %d\n", run("/bin"));
    mstat(&after);
    printf("leaked: %ld\n", before.available - after.available);
    return 0;
}
