/* Facts about files, and about memory. */
#pragma once

#include <sys/types.h>

#define S_ISREG(mode) ((mode) == 1)
#define S_ISDIR(mode) ((mode) == 2)
#define S_ISCHR(mode) ((mode) == 4)

struct stat {
    off_t st_size;
    ino_t st_ino;
    time_t st_mtime;
    mode_t st_mode; /* the type alone, as in d_type */
};

/* In bytes. */
struct mstat_t {
    uint64_t total, used, free, shared, cache_used, cache_free, available;
};

int stat(const char *path, struct stat *facts);
int fstat(int fd, struct stat *facts);
int mkdir(const char *path, mode_t mode);
int mstat(struct mstat_t *memory);
