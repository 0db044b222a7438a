/* The types of system-call arguments. */
#pragma once

#include <stddef.h>
#include <stdint.h>

typedef long ssize_t;
typedef long off_t;
typedef long time_t;
typedef long clock_t;
typedef unsigned long ino_t;
typedef unsigned int mode_t;
typedef unsigned int useconds_t;
typedef int pid_t;
