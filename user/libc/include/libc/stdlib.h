/* Memory, numbers and the end of a program. */
#pragma once

#include <sys/types.h>

#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
#define RAND_MAX 0x7fffffff

void *malloc(size_t size);
void *calloc(size_t count, size_t size);
void *realloc(void *memory, size_t size);
void free(void *memory);

int abs(int x);
long labs(long x);
long long llabs(long long x);

int atoi(const char *text);
long atol(const char *text);
long strtol(const char *text, char **end, int base);
unsigned long strtoul(const char *text, char **end, int base);

int rand(void);
void srand(unsigned seed);
void qsort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));

/* The name that starts the messages of <err.h>. */
const char *getprogname(void);
void setprogname(const char *path);

_Noreturn void exit(int status);
_Noreturn void abort(void);
