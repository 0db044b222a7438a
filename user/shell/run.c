/* Each pipeline is a process group, so that Ctrl+C ends all of it and nothing else. */
#include "shell.h"
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/system.h>
#include <sys/wait.h>
#include <unistd.h>

#define STATUS_CANNOT_RUN 126
#define STATUS_NOT_FOUND 127

/* The last process of each background pipeline, which is reported when it ends. */
static pid_t jobs[64];

/* Only the shell at the keyboard makes groups. A script and its commands are one job. */
static bool interactive;

/* A shell that another has started is in the foreground itself, and Ctrl+C would end it. */
void take_terminal(void)
{
    interactive = true;
    set_foreground(0);
}

void run_program(char **argv)
{
    const char *name = argv[0];
    if (strchr(name, '/')) {
        execv(name, argv);
    } else {
        static const char *const places[] = {"/bin/%s.elf", "/bin/%s", "%s.elf", "%s"};
        static char path[LINE_MAX + sizeof "/bin/.elf"];
        errno = ENOENT;
        for (size_t i = 0; i < COUNT(places) && errno == ENOENT; i++) {
            snprintf(path, sizeof path, places[i], name);
            execv(path, argv);
        }
        if (errno == ENOENT)
            errx(STATUS_NOT_FOUND, "%s: command not found", name);
    }
    err(errno == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN, "%s", name);
}

/* An option that is not known must not be taken for a file's name. */
static bool is_well_used(const struct builtin *builtin, const struct command *command)
{
    char **word = command->argv + 1;
    if (*word && builtin->option && *builtin->option && strcmp(*word, builtin->option) == 0)
        word++;
    if (builtin->needs_argument && !*word)
        return false;
    for (; builtin->option && *word; word++)
        if (**word == '-')
            return false;
    return true;
}

static int run_builtin(const struct builtin *builtin, const struct command *command)
{
    if (!is_well_used(builtin, command)) {
        fprintf(stderr, "usage: %s %s\n", builtin->name, builtin->arguments);
        return 2;
    }
    setprogname(builtin->name);
    int status = builtin->run(command->argc, command->argv);
    setprogname("shell");
    return status;
}

static void move_descriptor(int from, int to)
{
    if (from != to) {
        dup2(from, to);
        close(from);
    }
}

static bool redirect(const char *path, int options, int fd)
{
    int opened = open(path, options);
    if (opened < 0)
        warn("%s", path);
    else
        move_descriptor(opened, fd);
    return opened >= 0;
}

static bool redirect_files(const struct command *command)
{
    int output_options = O_WRONLY | O_CREAT | (command->append ? O_APPEND : O_TRUNC);
    return (!command->input || redirect(command->input, O_RDONLY, STDIN_FILENO)) &&
           (!command->output || redirect(command->output, output_options, STDOUT_FILENO));
}

/* The shell lends its own input and output, and takes them back. */
static int run_redirected_builtin(const struct builtin *builtin, const struct command *command)
{
    int input = dup(STDIN_FILENO), output = dup(STDOUT_FILENO);
    int status = redirect_files(command) ? run_builtin(builtin, command) : 1;
    move_descriptor(input, STDIN_FILENO);
    move_descriptor(output, STDOUT_FILENO);
    return status;
}

static _Noreturn void become(const struct command *command, int input, int output)
{
    move_descriptor(input, STDIN_FILENO);
    move_descriptor(output, STDOUT_FILENO);
    if (!redirect_files(command))
        exit(1);
    if (command->argc == 0)
        exit(0);
    const struct builtin *builtin = find_builtin(command->argv[0]);
    if (builtin)
        exit(run_builtin(builtin, command));
    run_program(command->argv);
}

/* Parent and child both call this, because either may run first. */
static void join_group(const struct pipeline *pipeline, pid_t pid, pid_t group)
{
    if (!interactive)
        return;
    setpgid(pid, group);
    if (!pipeline->background)
        set_foreground(group);
}

/* Gives how many of the commands were started. */
static int start(const struct pipeline *pipeline, pid_t *pids)
{
    int input = STDIN_FILENO, started = 0;
    for (; started < pipeline->count; started++) {
        bool last = started == pipeline->count - 1;
        int ends[2] = {STDIN_FILENO, STDOUT_FILENO};
        if (!last && pipe(ends) < 0) {
            warn("cannot make a pipe");
            break;
        }
        pid_t pid = pids[started] = fork();
        if (pid == 0) {
            pids[started] = getpid();
            join_group(pipeline, pids[started], pids[0]);
            /* A background job must not take the keys that are meant for the shell. */
            if (pipeline->background && started == 0 && !redirect("/dev/null", O_RDONLY, STDIN_FILENO))
                exit(1);
            if (!last)
                close(ends[0]);
            become(&pipeline->commands[started], input, ends[1]);
        }
        if (pid < 0)
            warn("cannot start a process");
        if (!last)
            close(ends[1]);
        if (input != STDIN_FILENO)
            close(input);
        input = ends[0];
        if (pid < 0)
            break;
        join_group(pipeline, pid, pids[0]);
    }
    if (input != STDIN_FILENO)
        close(input);
    return started;
}

static pid_t *find_job(pid_t pid)
{
    for (size_t i = 0; i < COUNT(jobs); i++)
        if (jobs[i] == pid)
            return &jobs[i];
    return NULL;
}

static void report_if_job(pid_t pid, int status)
{
    pid_t *job = find_job(pid);
    if (job) {
        printf(status ? "[%d] ended with status %d\n" : "[%d] done\n", pid, status);
        *job = 0;
    }
}

/* As init, the shell also inherits orphans, and these loops bury them. */
void reap_background_jobs(void)
{
    int status;
    for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;)
        report_if_job(pid, status);
}

static int wait_for(const pid_t *pids, int count)
{
    int status, last = 1;
    pid_t pid;
    for (int running = count; running > 0 && (pid = wait(&status)) > 0;) {
        for (int i = 0; i < count; i++)
            running -= pids[i] == pid;
        if (pid == pids[count - 1])
            last = status;
        report_if_job(pid, status);
    }
    return last;
}

int run_pipeline(const struct pipeline *pipeline)
{
    const struct command *first = &pipeline->commands[0];
    const struct builtin *builtin = first->argc > 0 ? find_builtin(first->argv[0]) : NULL;
    if (builtin && pipeline->count == 1 && !pipeline->background && !builtin->may_take_long) {
        if (!first->input && !first->output)
            return run_builtin(builtin, first);
        if (builtin->changes_shell)
            return run_redirected_builtin(builtin, first);
    }

    pid_t pids[COMMANDS_MAX];
    int started = start(pipeline, pids);
    if (started < pipeline->count) {
        for (int i = 0; i < started; i++)
            kill(pids[i], SIGKILL);
    } else if (pipeline->background) {
        pid_t *job = interactive ? find_job(0) : NULL;
        if (job)
            printf("[%d]\n", *job = pids[started - 1]);
        return 0;
    }
    int status = wait_for(pids, started);
    if (interactive)
        set_foreground(0);
    return status;
}
