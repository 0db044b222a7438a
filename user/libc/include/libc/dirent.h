/* Reading folders. */
#pragma once

#include <sys/types.h>

/* The values of d_type. */
#define VFS_IF_FILE (1UL << 0)
#define VFS_IF_DIR (1UL << 1)
#define VFS_IF_DEVICE (1UL << 2)

/* Room for most entries. */
#define DIR_BUF_SIZE 256
/* The longest name: 255 UTF-16 units take up to 765 bytes of UTF-8. */
#define NAME_MAX 765

struct dirent {
    union {
        ino_t d_ino;
        ino_t ino;
    };
    off_t d_off;
    unsigned short d_reclen;
    unsigned char d_type;
    char d_name[];
};

typedef struct DIR {
    int fd;
    int buf_pos; /* how many entries have been read */
    int buf_len;
    _Alignas(struct dirent) char buf[sizeof(struct dirent) + NAME_MAX + 1];
} DIR;

DIR *opendir(const char *path);
/* The entry is valid until the next call. NULL at the end, or on an error, which sets errno. */
struct dirent *readdir(DIR *dir);
int closedir(DIR *dir);
