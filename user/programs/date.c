/* date: prints the date and time. */
#include <stdio.h>
#include <time.h>

int main(void)
{
    static const char *const days[] = {"Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"};
    time_t now = time(NULL);
    struct tm date;
    gmtime_r(&now, &date);
    printf("%s %d-%02d-%02d %02d:%02d:%02d UTC\n", days[date.tm_wday], date.tm_year + 1900,
           date.tm_mon + 1, date.tm_mday, date.tm_hour, date.tm_min, date.tm_sec);
    return 0;
}
