/* Ending processes. There are no handlers: any signal but 0 ends its target. */
#pragma once

#include <sys/types.h>

#define SIGINT 2
#define SIGABRT 6
#define SIGKILL 9
#define SIGTERM 15

/* The target's status is 128 + signal. A negative pid names a process group. */
int kill(pid_t pid, int signal);
