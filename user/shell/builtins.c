#include "shell.h"
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/system.h>

#define UNUSED __attribute__((unused))
#define NO_ARGUMENTS int argc UNUSED, char **argv UNUSED

static int builtin_about(NO_ARGUMENTS)
{
    puts("DragonOS, rewritten in TypeScript, on an emulated x86-64 PC.\n"
         "An independent implementation of the DragonOS V0.1.0 manual,\n"
         "which fslongjin and the DragonOS community wrote. Licence: GPL-2.0.");
    return 0;
}

static int builtin_echo(int argc, char **argv)
{
    bool newline = argc < 2 || strcmp(argv[1], "-n") != 0;
    for (int i = newline ? 1 : 2; i < argc; i++)
        printf("%s%s", argv[i], i + 1 < argc ? " " : "");
    if (newline)
        putchar('\n');
    if (ferror(stdout))
        warn("cannot write");
    return ferror(stdout);
}

static int builtin_exec(int argc UNUSED, char **argv)
{
    run_program(argv + 1);
}

static bool read_int(const char *text, int *value)
{
    char *end;
    long number = strtol(text, &end, 10);
    *value = number;
    if (end != text && !*end && number == *value)
        return true;
    warnx("%s: not a number", text);
    return false;
}

static int builtin_exit(int argc, char **argv)
{
    int status = last_status;
    if (argc > 1 && !read_int(argv[1], &status))
        return 2;
    exit(status);
}

static int builtin_free(NO_ARGUMENTS)
{
    struct mstat_t m;
    mstat(&m);
    printf("KiB %10s %10s %10s %10s %10s %10s\n", "total", "used", "free", "shared", "cache", "available");
    printf("Mem:%10lu %10lu %10lu %10lu %10lu %10lu\n", m.total / 1024, m.used / 1024, m.free / 1024,
           m.shared / 1024, (m.cache_used + m.cache_free) / 1024, m.available / 1024);
    return 0;
}

static int builtin_help(NO_ARGUMENTS)
{
    for (const struct builtin *builtin = builtins; builtin->name; builtin++)
        printf("  %-8s %-19s %s\n", builtin->name, builtin->arguments, builtin->summary);
    puts("Any other command is a program: see 'ls /bin'.\n"
         "Join commands with | ; and &, and redirect them with < > and >>.\n"
         "Tab completes, Up recalls, and Ctrl+C ends a program.");
    return 0;
}

static int builtin_history(NO_ARGUMENTS)
{
    int count = 0;
    while (history_get(count + 1))
        count++;
    for (int age = count; age > 0; age--)
        printf("%4d  %s\n", count - age + 1, history_get(age));
    return 0;
}

static int builtin_kill(int argc, char **argv)
{
    int signal = SIGTERM, first = 1, status = 0;
    if (argc > 2 && argv[1][0] == '-' && !read_int(argv[first++] + 1, &signal))
        return 2;
    for (int i = first; i < argc; i++) {
        pid_t pid;
        if (!read_int(argv[i], &pid)) {
            status = 1;
        } else if (kill(pid, signal) < 0) {
            warn("%d", pid);
            status = 1;
        }
    }
    return status;
}

static int builtin_poweroff(NO_ARGUMENTS)
{
    poweroff();
    warn("cannot power off");
    return 1;
}

static int builtin_reboot(NO_ARGUMENTS)
{
    reboot();
    warn("cannot restart");
    return 1;
}

const struct builtin builtins[] = {
    {"about", "", "say what this system is", .run = builtin_about},
    {"cat", "[FILE...]", "print files, or the input", builtin_cat, .may_take_long = true, .option = ""},
    {"cd", "[FOLDER]", "change the working folder", builtin_cd, .option = "", .changes_shell = true},
    {"echo", "[-n] [WORD...]", "print words", .run = builtin_echo},
    {"exec", "PROGRAM [ARG...]", "run a program and wait for it", builtin_exec, .needs_argument = true, .may_take_long = true},
    {"exit", "[STATUS]", "leave the shell", .run = builtin_exit, .changes_shell = true},
    {"free", "", "show how memory is used", .run = builtin_free},
    {"help", "", "show this list", .run = builtin_help},
    {"history", "", "show earlier lines", .run = builtin_history},
    {"kill", "[-SIGNAL] PID...", "end processes", builtin_kill, .needs_argument = true},
    {"ls", "[-l] [PATH...]", "list folders", builtin_ls, .option = "-l"},
    {"mkdir", "[-p] FOLDER...", "make folders", builtin_mkdir, .needs_argument = true, .option = "-p"},
    {"poweroff", "", "turn the machine off", .run = builtin_poweroff},
    {"pwd", "", "print the working folder", .run = builtin_pwd},
    {"reboot", "", "restart the machine", .run = builtin_reboot},
    {"rm", "[-r] PATH...", "remove files, or with -r whole folders", builtin_rm, .needs_argument = true, .option = "-r"},
    {"rmdir", "FOLDER...", "remove empty folders", builtin_rmdir, .needs_argument = true, .option = ""},
    {"touch", "FILE...", "make empty files", builtin_touch, .needs_argument = true, .option = ""},
    {0},
};

const struct builtin *find_builtin(const char *name)
{
    for (const struct builtin *builtin = builtins; builtin->name; builtin++)
        if (strcmp(builtin->name, name) == 0)
            return builtin;
    return NULL;
}
