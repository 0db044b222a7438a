/* Formatted output. Include <stdio.h> instead. */
#pragma once

#include <stdarg.h>
#include <stddef.h>

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, format_index + 1)))

int printf(const char *format, ...) PRINTF_LIKE(1);
int sprintf(char *buffer, const char *format, ...) PRINTF_LIKE(2);
int snprintf(char *buffer, size_t size, const char *format, ...) PRINTF_LIKE(3);
int vprintf(const char *format, va_list args);
int vsprintf(char *buffer, const char *format, va_list args);
int vsnprintf(char *buffer, size_t size, const char *format, va_list args);
