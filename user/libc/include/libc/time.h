/* Clocks and sleep. */
#pragma once

#include <sys/types.h>

#define CLOCKS_PER_SEC 1000000

struct timespec {
    long tv_sec;
    long tv_nsec;
};

struct tm {
    int tm_sec, tm_min, tm_hour;
    int tm_mday; /* from 1 */
    int tm_mon;  /* from 0 */
    int tm_year; /* since 1900 */
    int tm_wday; /* from Sunday */
    int tm_yday;
};

int nanosleep(const struct timespec *duration, struct timespec *remaining);
/* Microseconds since boot. */
clock_t clock(void);
/* Seconds since 1970, in UTC. */
time_t time(time_t *copy);
struct tm *gmtime_r(const time_t *seconds, struct tm *date);
