// The guest's half of kernel.bench.ts.
#include "../../kernel/programs/check.h"

#define LAPS(laps, name, count, operations_each, ...)          \
  for (int lap = 0; lap < (laps); lap++) {                     \
    SAY("start\n");                                            \
    for (long i = 0; i < (count); i++) __VA_ARGS__;            \
    SAY("done %s %ld\n", name, (long)(count) * (operations_each)); \
  }

static void run_small_program(void) {
  char *argv[] = {"small.elf", NULL};
  EQUAL(STATUS(SYS(EXECVE, "/small.elf", argv); SYS(EXIT, 1)), 0);
}

static void switches(const char *by_pipe, const char *by_timer) {
  int ping[2], pong[2];
  char byte;
  SYS(PIPE, ping), SYS(PIPE, pong);
  long echo = SPAWN(for (;;) SYS(READ, ping[0], &byte, 1), SYS(WRITE, pong[1], &byte, 1));
  LAPS(5, by_pipe, 10000, 2, SYS(WRITE, ping[1], &byte, 1), SYS(READ, pong[0], &byte, 1));
  SYS(KILL, echo, 9);
  status_of(echo);
  LAPS(5, by_timer, 20000, 1, sleep_us(1000));
}

static void add_sleepers(int count) {
  for (int i = 0; i < count; i++) SPAWN(sleep_us(3600000000L + i));
  sleep_us(100000);
}

CASE(_measure) {
  LAPS(5, "call", 500000, 1, SYS(GETPID));

  run_small_program();
  long before = memory().available;
  LAPS(10, "spawn", 1000, 1, run_small_program());
  LAPS(9, "spawn_on", 10000, 1, run_small_program());
  SAY("leaked %ld\n", before - memory().available);

  add_sleepers(100);
  switches("switch100", "timer100");
  add_sleepers(900);
  switches("switch1000", "timer1000");
  SAY("finished\n");
}
