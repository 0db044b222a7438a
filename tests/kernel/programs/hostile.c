// Programs that do their worst. The kernel must answer each with an errno or a dead process, and
// the harness then checks that all memory came back.
#include "check.h"

static void kill_and_reap(long group) {
  SYS(KILL, -group, 9);
  while (SYS(WAIT4, -1) > 0) continue;
}

// Lets a child run for a while, and ends it and its children if they have not ended.
static void run_for(long pid, long us) {
  SYS(SETPGID, pid, 0);
  for (long waited = 0; waited < us && SYS(WAIT4, pid, NULL, 1) == 0; waited += 500) sleep_us(500);
  kill_and_reap(pid);
}

#ifndef ROUNDS
#define ROUNDS 25
#endif

static int status_of_any(void) {
  int status = -1;
  SYS(WAIT4, -1, &status);
  return status;
}

static char scratch[3 * 4096];

static const char *const paths[] = {
    "a", "b", "a/b", "a/a/a", ".", "a/..", "", "A", "b/", "con*?", "\xff\xfe", "/dev", "/dev/null",
    "/dev/zero", "/dev/char", "/dev/char/fb0", "/dev/char/ps2.kb0", "/dev/char/ps2.mouse0",
    "/dev/tty", "/dev/x"};

static long random_argument(void) {
  static const long edges[] = {
      -1, -2, -4096, 4095, 4096, 65536, 2 * MIB, 0x7fffffff, 0x80000000, 0xffffffff, 1L << 32,
      1L << 47, (1L << 47) - 1, 1L << 53, 0x7fffffffffffffff, 1UL << 63, KERNEL_RAM, UNMAPPED,
      HEAP_START, HEAP_START + MIB, STACK_END - 3, CREAT | RDWR, CREAT | WRONLY | TRUNC,
      APPEND | RDWR, DIRECTORY, REMOVE_FOLDER, 0x22, 16};
  switch (random_below(8)) {
    case 0:
    case 1: return (long)paths[random_below(sizeof paths / sizeof *paths)];
    case 2:
    case 3: return edges[random_below(sizeof edges / sizeof *edges)];
    case 4: return (long)scratch + random_below(sizeof scratch);
    default: return random_below(8);
  }
}

static void make_random_calls(void) {
  SYS(SETPGID, 0, 0);
  long null = SYS(OPEN, "/dev/null", RDWR);
  for (int fd = 0; fd < 3; fd++) SYS(DUP2, null, fd);
  for (int i = 0; i < 400; i++) {
    long number = random_below(CALL_COUNT + 1), a[6];
    for (int j = 0; j < 6; j++) a[j] = random_argument();
    // These would rightly end the test itself, or take the process out of its reach.
    if (number == REBOOT || number == POWEROFF || number == SETPGID) continue;
    if (number == KILL && (int)a[0] != 1 && (int)a[0] != 2) a[0] = 30000;
    // And these would soon end the round, or multiply it.
    int rare = number == EXIT || number == FORK || number == VFORK || number == NANOSLEEP;
    if (rare && random_below(20) > 0) continue;
    // Most random arguments fail at once, so lead some calls deeper.
    int takes_path = number == OPEN || number == MKDIR || number == RENAME || number == UNLINK_AT;
    if (takes_path && random_below(2)) {
      a[0] = (long)paths[random_below(4)];
      a[1] = number == OPEN ? CREAT | RDWR | (random_below(4) ? 0 : TRUNC) : (long)paths[random_below(4)];
      if (number == UNLINK_AT) a[0] = 0, a[2] = random_below(2) * REMOVE_FOLDER;
    }
    if ((number == READ || number == WRITE) && random_below(2))
      a[0] = random_below(8), a[1] = (long)scratch, a[2] = random_below(sizeof scratch);
    // A write far into a file fills the disk with zeros: right, but slow.
    if (number == LSEEK && a[1] > 65536 && a[1] < 1L << 32) continue;
    SYS(number, a[0], a[1], a[2], a[3], a[4], a[5]);
  }
}

CASE(random_system_calls) {
  // Three at once in one folder, so that calls also meet each other half-way.
  for (int racer = 0; racer < 3; racer++) {
    random_state += random_below(1L << 40);
    SPAWN(for (int round = 0; round < ROUNDS; round++) {
      random_state += random_below(1L << 40);
      run_for(SPAWN(make_random_calls()), 20000);
    });
  }
  for (int racer = 0; racer < 3; racer++) EQUAL(status_of_any(), 0);
}

CASE(random_instructions) {
  u8 *code = (u8 *)SYS(MMAP, 0, 4096, 7, 0x22, -1, 0);
  for (int round = 0; round < 2 * ROUNDS; round++) {
    // 0xcd would be `int`, and so perhaps `reboot`.
    for (int i = 0; i < 64; i++) code[i] = random_below(256), code[i] ^= code[i] == 0xcd;
    run_for(SPAWN(((void (*)(void))code)()), 1000);
  }
}

// victim.c faults when it is whole, so the kernel goes on to read its debug information.
CASE(damaged_executables) {
  static u8 whole[512 * 1024], damaged[sizeof whole];
  long size = read_file("/victim.elf", whole, sizeof whole), refused = 0;
  CHECK(size > 1024 && size < (long)sizeof whole);
  char *argv[] = {"bad.elf", NULL};
  int fds[2];
  SYS(PIPE, fds);

  for (int round = 0; round < 3 * ROUNDS; round++) {
    memcpy(damaged, whole, size);
    // Most damage goes to the headers; the rest to the debug information that a traceback reads.
    int in_headers = round % 4 > 0;
    for (int i = in_headers ? 1 + random_below(4) : 200; i > 0; i--)
      damaged[random_below(in_headers ? 400 : size)] = random_below(3) ? random_below(256) : 0xff;
    write_file("bad.elf", damaged, round % 10 == 9 ? (long)random_below(size) : size);
    run_for(SPAWN(long error = SYS(EXECVE, "bad.elf", argv);
                  if (error == E_NOEXEC || error == E_NOMEM) SYS(WRITE, fds[1], "", 1)),
            20000);
  }
  SYS(CLOSE, fds[1]);
  refused = SYS(READ, fds[0], damaged, sizeof damaged);
  CHECK(refused > 5 && refused < 3 * ROUNDS);
}

CASE(a_fork_bomb) {
  int fds[2];
  long error = 0;
  SYS(PIPE, fds);
  long bomb = SPAWN(SYS(SETPGID, 0, 0); for (;;) {
    if ((error = SYS(FORK)) < 0) SYS(WRITE, fds[1], &error, 8), sleep_us(1000000);
  });
  EQUAL(SYS(READ, fds[0], &error, 8), 8);
  CHECK(error == E_AGAIN || error == E_NOMEM);
  kill_and_reap(bomb);
}

CASE(zombies_fill_the_task_table) {
  long result, count = 0;
  while ((result = SYS(FORK)) > 0) count++, sleep_us(500);
  if (result == 0) SYS(EXIT, 0);
  EQUAL(result, E_AGAIN);
  CHECK(count > 2000);
  CHECK(SYS(WAIT4, -1) > 0);
  EQUAL(STATUS(), 0);
}

CASE(memory_runs_out_under_a_program) {
  EQUAL(STATUS(for (;;) {
          char *more = (char *)SYS(SBRK, 2 * MIB);
          for (int i = 0; i < 2 * MIB; i += 4096) more[i] = 1;
        }),
        137);
}

CASE(memory_runs_out_under_page_tables) {
  EQUAL(STATUS(for (;;) {
          long area = SYS(MMAP, 0, 32 * MIB, 3, 0x22, -1, 0);
          if (area < 0) SYS(EXIT, 137);
          for (int i = 0; i < 32 * MIB; i += 2 * MIB) ((volatile char *)area)[i] = 1;
        }),
        137);
}

static void hoard_pipes(void) {
  int fds[2];
  long error;
  while ((error = SYS(PIPE, fds)) == 0) SYS(CLOSE, fds[1]);
  if (error == E_NOMEM) SYS(EXIT, 49);
  EQUAL(error, E_MFILE);
  SYS(EXIT, STATUS(for (int fd = 3; fd < 256; fd++) SYS(CLOSE, fd); hoard_pipes()));
}

CASE(memory_runs_out_under_pipes) {
  int status = STATUS(hoard_pipes());
  CHECK(status == 49 || status == 137);
}

CASE(memory_runs_out_under_sleeping_readers) {
  static char bytes[65536];
  int go[2], never[2];
  SYS(PIPE, go), SYS(PIPE, never);
  // Each has its pages before it reads, so no fault ends it while the buffers take what is left.
  for (int i = 0; i < 600; i++)
    SPAWN(SYS(READ, go[0], bytes, 1); SYS(CLOSE, never[1]); SYS(READ, never[0], bytes, sizeof bytes));
  sleep_us(100000);
  memory();
  SYS(WRITE, go[1], bytes, 600);
  sleep_us(100000);
  long left = memory().free;
  SYS(CLOSE, never[1]);
  while (SYS(WAIT4, -1) > 0) continue;
  CHECK(left > 2 * MIB && left < 4 * MIB);
}

CASE(a_crowd_that_faults_together_is_reported_in_turn) {
  int go[2];
  char byte;
  SYS(PIPE, go);
  for (int i = 0; i < 10; i++) SPAWN(SYS(READ, go[0], &byte, 1); __builtin_trap());
  sleep_us(5000);
  long before = memory().available;
  SYS(WRITE, go[1], "0123456789", 10);
  // With the checks on, one report's buffer takes 64 KiB.
  for (; SYS(WAIT4, -1, NULL, 1) >= 0; sleep_us(500)) CHECK(before - memory().available < 200000);
}

CASE(the_disk_fills_up) {
  static char block[256 * 1024];
  long fd = SYS(OPEN, "big", WRONLY | CREAT), result, first = 0, second = 0;
  while ((result = SYS(WRITE, fd, block, sizeof block)) > 0) first += result;
  EQUAL(result, E_NOSPC);
  EQUAL(SYS(MKDIR, "folder"), E_NOSPC);
  EQUAL(SYS(CLOSE, fd), 0);

  EQUAL(SYS(UNLINK_AT, 0, "big", 0), 0);
  fd = SYS(OPEN, "big", WRONLY | CREAT);
  while ((result = SYS(WRITE, fd, block, sizeof block)) > 0) second += result;
  EQUAL(second, first);
  EQUAL(SYS(UNLINK_AT, 0, "big", 0), 0);
}
