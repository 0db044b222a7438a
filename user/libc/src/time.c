#include <stdbool.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define SECONDS_PER_DAY 86400
#define THURSDAY 4 /* 1 January 1970 */

int nanosleep(const struct timespec *duration, struct timespec *remaining)
{
    return syscall(SYS_NANOSLEEP, duration, remaining);
}

int usleep(useconds_t microseconds)
{
    return nanosleep(&(struct timespec){microseconds / 1000000, microseconds % 1000000 * 1000}, NULL);
}

unsigned sleep(unsigned seconds)
{
    struct timespec time = {seconds, 0};
    return nanosleep(&time, &time) < 0 ? time.tv_sec : 0;
}

clock_t clock(void)
{
    return syscall(SYS_CLOCK);
}

time_t time(time_t *copy)
{
    time_t now = syscall(SYS_TIME);
    if (copy)
        *copy = now;
    return now;
}

static bool is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_in_month(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    return days[month] + (month == 1 && is_leap(year));
}

struct tm *gmtime_r(const time_t *seconds, struct tm *date)
{
    long second = (*seconds % SECONDS_PER_DAY + SECONDS_PER_DAY) % SECONDS_PER_DAY;
    long day = (*seconds - second) / SECONDS_PER_DAY;
    date->tm_hour = second / 3600;
    date->tm_min = second / 60 % 60;
    date->tm_sec = second % 60;
    date->tm_wday = (day % 7 + 7 + THURSDAY) % 7;

    int year = 1970;
    while (day < 0)
        day += 365 + is_leap(--year);
    while (day >= 365 + is_leap(year))
        day -= 365 + is_leap(year++);
    date->tm_year = year - 1900;
    date->tm_yday = day;

    for (date->tm_mon = 0; day >= days_in_month(year, date->tm_mon); date->tm_mon++)
        day -= days_in_month(year, date->tm_mon);
    date->tm_mday = day + 1;
    return date;
}
