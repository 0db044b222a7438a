// Carries out the steps in /script, which kernel.test.ts writes: six lines to a step.
#include "../../kernel/programs/check.h"

static char script[1 << 20];
static u8 data[1 << 17];
static char *cursor = script;

static char *next_line(void) {
  char *line = cursor;
  while (*cursor != '\n') cursor++;
  *cursor++ = 0;
  return line;
}

static long next_number(void) {
  long value = 0;
  for (char *digit = next_line(); *digit; digit++) value = value * 10 + *digit - '0';
  return value;
}

static long write_pattern(char *path, long flags, long position, long size, long seed) {
  long fd = SYS(OPEN, path, WRONLY | flags);
  if (fd < 0) return fd;
  for (long i = 0; i < size; i++) data[i] = 1 + (seed * 31 + i + (i >> 8) * 7) % 251;
  EQUAL(SYS(LSEEK, fd, position, 0), position);
  EQUAL(SYS(WRITE, fd, data, size), size);
  return SYS(CLOSE, fd);
}

static long perform(char *kind, char *path, char *to, long position, long size, long seed) {
  if (!strcmp(kind, "save")) return write_pattern(path, CREAT | TRUNC, 0, size, seed);
  if (!strcmp(kind, "create")) return write_pattern(path, CREAT | EXCL, 0, 0, 0);
  if (!strcmp(kind, "write")) return write_pattern(path, 0, position, size, seed);
  if (!strcmp(kind, "truncate")) return write_pattern(path, TRUNC, 0, 0, 0);
  if (!strcmp(kind, "mkdir")) return SYS(MKDIR, path);
  if (!strcmp(kind, "rename")) return SYS(RENAME, path, to);
  long result = SYS(UNLINK_AT, 0, path, 0);
  return result == E_ISDIR ? SYS(UNLINK_AT, 0, path, REMOVE_FOLDER) : result;
}

CASE(replay) {
  char *end = script + read_file("/script", script, sizeof script);
  EQUAL(SYS(UNLINK_AT, 0, "/script", 0), 0);
  // The running program keeps its clusters until the kernel shuts down.
  EQUAL(SYS(UNLINK_AT, 0, self, 0), 0);
  while (cursor < end) {
    char *kind = next_line(), *path = next_line(), *to = next_line();
    long position = next_number(), size = next_number(), seed = next_number();
    SAY("result %ld\n", perform(kind, path, to, position, size, seed));
  }
}
