/* Waiting for children. A status is the plain exit code. */
#pragma once

#include <sys/types.h>

#define WNOHANG 1
#define WEXITSTATUS(status) (status)

pid_t wait(int *status);
pid_t waitpid(pid_t pid, int *status, int options);
