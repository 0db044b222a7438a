/* Where a program begins and ends. */
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char **argv);

static const char *program_name = "program";

/* The kernel enters here as if it had made a C call. */
_Noreturn void _start(int argc, char **argv)
{
    if (argc > 0)
        setprogname(argv[0]);
    exit(main(argc, argv));
}

const char *getprogname(void)
{
    return program_name;
}

void setprogname(const char *path)
{
    const char *slash = strrchr(path, '/');
    program_name = slash ? slash + 1 : path;
}

void exit(int status)
{
    _exit(status);
}

void _exit(int status)
{
    for (;;)
        syscall(SYS_EXIT, status);
}
