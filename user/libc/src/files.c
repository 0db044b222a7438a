/* The system calls on files and folders. */
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int open(const char *path, int options, ...)
{
    return syscall(SYS_OPEN, path, options);
}

int close(int fd)
{
    return syscall(SYS_CLOSE, fd);
}

ssize_t read(int fd, void *buffer, size_t count)
{
    return syscall(SYS_READ, fd, buffer, count);
}

ssize_t write(int fd, const void *buffer, size_t count)
{
    return syscall(SYS_WRITE, fd, buffer, count);
}

off_t lseek(int fd, off_t offset, int whence)
{
    return syscall(SYS_LSEEK, fd, offset, whence);
}

int pipe(int fds[2])
{
    return syscall(SYS_PIPE, fds);
}

int dup(int fd)
{
    return syscall(SYS_DUP, fd);
}

int dup2(int fd, int new_fd)
{
    return syscall(SYS_DUP2, fd, new_fd);
}

int ioctl(int fd, int command, ...)
{
    va_list args;
    va_start(args, command);
    /* An int leaves the upper half of its register undefined. */
    long argument = command == TTY_SET_MODE ? va_arg(args, int) : va_arg(args, long);
    va_end(args);
    return syscall(SYS_IOCTL, fd, command, argument);
}

int isatty(int fd)
{
    return ioctl(fd, TTY_GET_MODE, 0L) >= 0;
}

int stat(const char *path, struct stat *facts)
{
    return syscall(SYS_STAT, path, facts);
}

int fstat(int fd, struct stat *facts)
{
    return syscall(SYS_FSTAT, fd, facts);
}

int mkdir(const char *path, mode_t mode)
{
    return syscall(SYS_MKDIR, path, mode);
}

int chdir(const char *path)
{
    return syscall(SYS_CHDIR, path);
}

char *getcwd(char *buffer, size_t size)
{
    return syscall(SYS_GETCWD, buffer, size) < 0 ? NULL : buffer;
}

int unlinkat(int dirfd, const char *path, int flags)
{
    return syscall(SYS_UNLINK_AT, dirfd, path, flags);
}

int unlink(const char *path)
{
    return unlinkat(AT_FDCWD, path, 0);
}

int rmdir(const char *path)
{
    return unlinkat(AT_FDCWD, path, AT_REMOVEDIR);
}

int rename(const char *from, const char *to)
{
    return syscall(SYS_RENAME, from, to);
}

int64_t put_string(const char *text, uint64_t front_color, uint64_t bg_color)
{
    return syscall(SYS_PUT_STRING, text, front_color, bg_color);
}
