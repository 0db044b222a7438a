/* Opening files. */
#pragma once

#include <sys/types.h>

#define O_RDONLY 00000000
#define O_WRONLY 00000001
#define O_RDWR 00000002
#define O_ACCMODE 00000003
#define O_CREAT 00000100
#define O_EXCL 00000200
#define O_NOCTTY 00000400
#define O_TRUNC 00001000
#define O_APPEND 00002000
#define O_NONBLOCK 00004000
#define O_EXEC 00010000
#define O_SEARCH 00020000
#define O_DIRECTORY 00040000
#define O_NOFOLLOW 00100000

/* For unlinkat. */
#define AT_FDCWD 0
#define AT_REMOVEDIR 0x200

/* A mode may follow the options, and is ignored: FAT32 has no permissions. */
int open(const char *path, int options, ...);
