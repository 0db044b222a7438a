/* Streams: a descriptor, and what happened to it last. */
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct FILE {
    int fd;
    bool at_end, failed;
};

static FILE standard[] = {{.fd = STDIN_FILENO}, {.fd = STDOUT_FILENO}, {.fd = STDERR_FILENO}};

FILE *const stdin = &standard[0];
FILE *const stdout = &standard[1];
FILE *const stderr = &standard[2];

FILE *fopen(const char *path, const char *mode)
{
    if (!*mode || !strchr("rwa", *mode)) {
        errno = EINVAL;
        return NULL;
    }
    int options = strchr(mode, '+') ? O_RDWR : *mode == 'r' ? O_RDONLY : O_WRONLY;
    if (*mode != 'r')
        options |= O_CREAT | (*mode == 'w' ? O_TRUNC : O_APPEND) | (strchr(mode, 'x') ? O_EXCL : 0);

    FILE *stream = calloc(1, sizeof *stream);
    if (stream && (stream->fd = open(path, options)) >= 0)
        return stream;
    free(stream);
    return NULL;
}

int fclose(FILE *stream)
{
    int result = close(stream->fd);
    if (stream != stdin && stream != stdout && stream != stderr)
        free(stream);
    return result;
}

/* Nothing is ever kept back. */
int fflush(FILE *stream)
{
    return stream && stream->failed ? EOF : 0;
}

int feof(FILE *stream)
{
    return stream->at_end;
}

int ferror(FILE *stream)
{
    return stream->failed;
}

int fileno(FILE *stream)
{
    return stream->fd;
}

int fseek(FILE *stream, long offset, int whence)
{
    stream->at_end = false;
    return lseek(stream->fd, offset, whence) < 0 ? -1 : 0;
}

long ftell(FILE *stream)
{
    return lseek(stream->fd, 0, SEEK_CUR);
}

size_t fread(void *to, size_t size, size_t count, FILE *stream)
{
    size_t done = 0;
    while (done < size * count) {
        ssize_t got = read(stream->fd, (char *)to + done, size * count - done);
        stream->at_end = got == 0;
        stream->failed |= got < 0;
        if (got <= 0)
            break;
        done += got;
    }
    return size ? done / size : 0;
}

int fgetc(FILE *stream)
{
    unsigned char c;
    return fread(&c, 1, 1, stream) ? c : EOF;
}

char *fgets(char *to, int size, FILE *stream)
{
    int length = 0;
    for (int c = 0; c != '\n' && length < size - 1 && (c = fgetc(stream)) != EOF;)
        to[length++] = c;
    if (length == 0 && size != 1)
        return NULL;
    to[length] = '\0';
    return to;
}

int getchar(void)
{
    return fgetc(stdin);
}

size_t fwrite(const void *from, size_t size, size_t count, FILE *stream)
{
    size_t done = 0;
    while (done < size * count) {
        ssize_t put = write(stream->fd, (const char *)from + done, size * count - done);
        if (put <= 0) {
            stream->failed = true;
            break;
        }
        done += put;
    }
    return size ? done / size : 0;
}

int fputc(int c, FILE *stream)
{
    unsigned char byte = c;
    return fwrite(&byte, 1, 1, stream) ? byte : EOF;
}

int fputs(const char *text, FILE *stream)
{
    size_t length = strlen(text);
    return fwrite(text, 1, length, stream) == length ? 0 : EOF;
}

int putchar(int c)
{
    return fputc(c, stdout);
}

int puts(const char *text)
{
    return printf("%s\n", text);
}
