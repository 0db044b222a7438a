/* Error messages on stderr, as in BSD. They start with the program's name. */
#pragma once

#include <printf.h>

/* These two end the message with what errno means. The format may be NULL. */
void warn(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void err(int status, const char *format, ...) PRINTF_LIKE(2);

void warnx(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void errx(int status, const char *format, ...) PRINTF_LIKE(2);
