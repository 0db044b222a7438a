/* Errors in words. */
#include <assert.h>
#include <err.h>
#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The errors that the kernel and this library give. */
static const char *const messages[] = {
    [0] = "Success",
    [E2BIG] = "Argument list too long",
    [EACCES] = "Permission denied",
    [EAGAIN] = "Resource temporarily unavailable",
    [EBADF] = "Bad file descriptor",
    [EBUSY] = "Device or resource busy",
    [ECHILD] = "No child processes",
    [EEXIST] = "File exists",
    [EFAULT] = "Bad address",
    [EFBIG] = "File too large",
    [EILSEQ] = "Invalid character",
    [EINTR] = "Interrupted",
    [EINVAL] = "Invalid argument",
    [EIO] = "Input/output error",
    [EISDIR] = "Is a directory",
    [EMFILE] = "Too many open files",
    [ENAMETOOLONG] = "File name too long",
    [ENFILE] = "Too many open files in the system",
    [ENODEV] = "No such device",
    [ENOENT] = "No such file or directory",
    [ENOEXEC] = "Not an executable program",
    [ENOMEM] = "Out of memory",
    [ENOSPC] = "No space left on device",
    [ENOSYS] = "No such system call",
    [ENOTDIR] = "Not a directory",
    [ENOTEMPTY] = "Directory not empty",
    [ENOTSUP] = "Not supported",
    [ENOTTY] = "Not a terminal",
    [ENXIO] = "No such device or address",
    [EOVERFLOW] = "Value too large",
    [EPERM] = "Operation not permitted",
    [EPIPE] = "Broken pipe",
    [ERANGE] = "Result out of range",
    [EROFS] = "Read-only file system",
    [ESPIPE] = "Cannot seek",
    [ESRCH] = "No such process",
    [ETIMEDOUT] = "Timed out",
    [ETXTBSY] = "Program file is busy",
    [EXDEV] = "Not on the same file system",
};

char *strerror(int error)
{
    static char unknown[sizeof "Error -2147483648"];
    if ((size_t)error < sizeof messages / sizeof *messages && messages[error])
        return (char *)messages[error];
    sprintf(unknown, "Error %d", error);
    return unknown;
}

void perror(const char *what)
{
    bool named = what && *what;
    fprintf(stderr, "%s%s%s\n", named ? what : "", named ? ": " : "", strerror(errno));
}

static void report(bool with_errno, const char *format, va_list args)
{
    const char *cause = strerror(errno);
    fprintf(stderr, "%s: ", getprogname());
    if (format)
        vfprintf(stderr, format, args);
    fprintf(stderr, "%s%s\n", format && with_errno ? ": " : "", with_errno ? cause : "");
}

#define REPORT(with_errno)                \
    do {                                  \
        va_list args;                     \
        va_start(args, format);           \
        report(with_errno, format, args); \
        va_end(args);                     \
    } while (0)

void warn(const char *format, ...)
{
    REPORT(true);
}

void warnx(const char *format, ...)
{
    REPORT(false);
}

void err(int status, const char *format, ...)
{
    REPORT(true);
    exit(status);
}

void errx(int status, const char *format, ...)
{
    REPORT(false);
    exit(status);
}

void abort(void)
{
    _exit(128 + SIGABRT);
}

void __assert_fail(const char *condition, const char *file, int line)
{
    warnx("%s:%d: assertion failed: %s", file, line, condition);
    abort();
}
