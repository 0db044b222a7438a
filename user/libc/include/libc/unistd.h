/* Descriptors, processes and the heap. */
#pragma once

#include <sys/types.h>

#define STDIN_FILENO 0
#define STDOUT_FILENO 1
#define STDERR_FILENO 2

#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2

/* The longest path, with its NUL. */
#define PATH_MAX 4096

int close(int fd);
ssize_t read(int fd, void *buffer, size_t count);
ssize_t write(int fd, const void *buffer, size_t count);
off_t lseek(int fd, off_t offset, int whence);
int pipe(int fds[2]);
int dup(int fd);
int dup2(int fd, int new_fd);
int isatty(int fd);

int chdir(const char *path);
char *getcwd(char *buffer, size_t size);
int unlink(const char *path);
int unlinkat(int dirfd, const char *path, int flags);
int rmdir(const char *path);

pid_t fork(void);
/* The child borrows the parent's memory, and the parent waits until it calls execv or exit. */
pid_t vfork(void) __attribute__((returns_twice));
int execv(const char *path, char *const argv[]);
_Noreturn void _exit(int status);
pid_t getpid(void);
pid_t getppid(void);
int setpgid(pid_t pid, pid_t group);

/* Moves the heap's end, and gives 0 or a negative errno. -1 asks for its start, and -2 its end. */
uint64_t brk(uint64_t end);
/* Gives the old end, or (void *)-1. The new end is rounded up to 2 MiB. */
void *sbrk(int64_t increment);

int usleep(useconds_t microseconds);
unsigned sleep(unsigned seconds);
