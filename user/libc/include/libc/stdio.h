/* Input and output. A stream keeps nothing back: each call's output is written before it returns. */
#pragma once

#include <printf.h>
#include <sys/types.h>

#define COLOR_WHITE 0x00ffffff
#define COLOR_BLACK 0x00000000
#define COLOR_RED 0x00ff0000
#define COLOR_ORANGE 0x00ff8000
#define COLOR_YELLOW 0x00ffff00
#define COLOR_GREEN 0x0000ff00
#define COLOR_BLUE 0x000000ff
#define COLOR_INDIGO 0x0000ffff
#define COLOR_PURPLE 0x008000ff

#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2
#define SEEK_MAX 3

#define EOF (-1)

typedef struct FILE FILE;

extern FILE *const stdin;
extern FILE *const stdout;
extern FILE *const stderr;

/* Writes to the console, wherever stdout leads. Colours are 0xRRGGBB. */
int64_t put_string(const char *text, uint64_t front_color, uint64_t bg_color);

FILE *fopen(const char *path, const char *mode);
int fclose(FILE *stream);
int fflush(FILE *stream);
int feof(FILE *stream);
int ferror(FILE *stream);
int fileno(FILE *stream);
int fseek(FILE *stream, long offset, int whence);
long ftell(FILE *stream);

size_t fread(void *to, size_t size, size_t count, FILE *stream);
int fgetc(FILE *stream);
char *fgets(char *to, int size, FILE *stream);
int getchar(void);

size_t fwrite(const void *from, size_t size, size_t count, FILE *stream);
int fputc(int c, FILE *stream);
int fputs(const char *text, FILE *stream);
int putchar(int c);
int puts(const char *text);
int fprintf(FILE *stream, const char *format, ...) PRINTF_LIKE(2);
int vfprintf(FILE *stream, const char *format, va_list args);
void perror(const char *what);

int rename(const char *from, const char *to);
