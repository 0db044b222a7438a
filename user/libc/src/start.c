/* Where a program begins and ends. */
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char **argv, char **environment);

/* The linker lists the functions that are marked as constructors and destructors. */
typedef void (*hook)(void);
extern const hook __init_array_start[], __init_array_end[], __fini_array_start[], __fini_array_end[];

static const char *program_name = "program";

/* The kernel enters here as if it had made a C call. */
_Noreturn void _start(int argc, char **argv)
{
    if (argc > 0)
        setprogname(argv[0]);
    for (const hook *constructor = __init_array_start; constructor != __init_array_end; constructor++)
        (*constructor)();
    /* The environment is empty: it is the NULL that ends the arguments. */
    exit(main(argc, argv, argv + argc));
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
    for (const hook *destructor = __fini_array_end; destructor != __fini_array_start;)
        (*--destructor)();
    _exit(status);
}

void _exit(int status)
{
    for (;;)
        syscall(SYS_EXIT, status);
}
