// The corners of the file system calls: open files that lose their names, tasks that share a
// file, mounts, and more names than the caches hold.
#include "../../kernel/programs/check.h"

enum { E_BUSY = -10, E_FBIG = -22, E_ILSEQ = -25, E_XDEV = -81 };

static char buffer[1 << 16];

static long size_of(const char *path) {
  long stat[4];
  long result = SYS(STAT, path, stat);
  return result < 0 ? result : stat[0];
}

static long count_entries(const char *path) {
  long fd = SYS(OPEN, path, DIRECTORY), count = 0;
  while (SYS(GETDENTS, fd, buffer, 1024) > 0) count++;
  SYS(CLOSE, fd);
  return count;
}

CASE(an_unlinked_file_lives_until_it_is_closed) {
  write_file("f", "old", 3);
  long fd = SYS(OPEN, "f", RDWR | APPEND);
  EQUAL(SYS(UNLINK_AT, 0, "f", 0), 0);
  EQUAL(size_of("f"), E_NOENT);
  write_file("f", "another", 7);
  EQUAL(SYS(WRITE, fd, buffer, 5000), 5000);
  EQUAL(SYS(LSEEK, fd, 0, 0), 0);
  EQUAL(SYS(READ, fd, buffer, sizeof buffer), 5003);
  CHECK(!strcmp(buffer, "old"));
  EQUAL(SYS(CLOSE, fd), 0);
  EQUAL(size_of("f"), 7);
}

CASE(open_files_follow_a_rename_and_outlive_being_replaced) {
  write_file("moved", "1", 1);
  EQUAL(SYS(MKDIR, "d"), 0);
  write_file("d/replaced", "22", 2);
  long moved = SYS(OPEN, "moved", WRONLY | APPEND), replaced = SYS(OPEN, "d/replaced", RDONLY);
  EQUAL(SYS(RENAME, "moved", "d/replaced"), 0);
  EQUAL(SYS(WRITE, moved, "345", 3), 3);
  EQUAL(SYS(READ, replaced, buffer, 10), 2);
  EQUAL(read_file("d/replaced", buffer, 10), 4);
  CHECK(!strcmp(buffer, "1345"));
}

CASE(the_working_folder_can_move_and_go) {
  EQUAL(SYS(MKDIR, "a"), 0);
  EQUAL(SYS(CHDIR, "A"), 0);
  EQUAL(SYS(RENAME, "../a", "/Elsewhere"), 0);
  EQUAL(SYS(GETCWD, buffer, 100), 11);
  CHECK(!strcmp(buffer, "/Elsewhere"));
  EQUAL(SYS(UNLINK_AT, 0, "/elsewhere", REMOVE_FOLDER), 0);
  EQUAL(SYS(GETCWD, buffer, 100), E_NOENT);
  EQUAL(SYS(OPEN, "f", CREAT), E_NOENT);
  EQUAL(SYS(MKDIR, "d"), E_NOENT);
  EQUAL(count_entries("."), 0);
  EQUAL(SYS(CHDIR, ".."), 0);
  EQUAL(SYS(GETCWD, buffer, 100), 2);
}

CASE(a_long_name_and_its_alias_are_one_file) {
  long by_name = SYS(OPEN, "A Long Name.text", WRONLY | CREAT);
  long by_alias = SYS(OPEN, "alongn~1.tex", RDONLY);
  EQUAL(SYS(WRITE, by_name, "abc", 3), 3);
  EQUAL(SYS(LSEEK, by_alias, 0, 2), 3);
  EQUAL(SYS(UNLINK_AT, 0, "ALONGN~1.TEX", 0), 0);
  EQUAL(size_of("A Long Name.text"), E_NOENT);
}

static void write_records(long fd, char letter) {
  memset(buffer, letter, 700);
  for (int i = 0; i < 20; i++) EQUAL(SYS(WRITE, fd, buffer, 700), 700);
}

CASE(tasks_that_share_a_file_never_overwrite_each_other) {
  long shared = SYS(OPEN, "shared", WRONLY | CREAT);
  for (char letter = 'a'; letter < 'e'; letter++) {
    SPAWN(write_records(shared, letter); write_records(SYS(OPEN, "appended", WRONLY | CREAT | APPEND), letter));
  }
  for (int status; SYS(WAIT4, -1, &status) > 0;) EQUAL(status, 0);
  for (int i = 0; i < 2; i++) {
    EQUAL(read_file(i ? "shared" : "appended", buffer, sizeof buffer), 4 * 20 * 700);
    for (int at = 0; at < 4 * 20 * 700; at++) EQUAL(buffer[at], buffer[at - at % 700]);
  }
}

CASE(tasks_race_for_the_same_names) {
  for (int task = 1; task <= 4; task++) {
    SPAWN(random_state = task; for (int i = 0; i < 120; i++) {
      static const char *const names[] = {"a", "b", "a/a long name", "b/b", "a/b"};
      const char *name = names[random_below(5)];
      long fd, choice = random_below(5);
      if (choice == 0) SYS(MKDIR, name);
      if (choice == 1) SYS(RENAME, name, names[random_below(5)]);
      if (choice == 2) SYS(UNLINK_AT, 0, name, random_below(2) * REMOVE_FOLDER);
      if (choice > 2 && (fd = SYS(OPEN, name, RDWR | CREAT | random_below(2) * TRUNC)) >= 0) {
        EQUAL(SYS(WRITE, fd, buffer, 1500), 1500);
        EQUAL(SYS(CLOSE, fd), 0);
      }
    });
  }
  for (int status; SYS(WAIT4, -1, &status) > 0;) EQUAL(status, 0);
}

CASE(more_names_than_the_dentry_cache_holds) {
  char name[40];
  EQUAL(SYS(MKDIR, "kept"), 0);
  long kept = SYS(OPEN, "kept/file", WRONLY | CREAT);
  EQUAL(SYS(MKDIR, "many"), 0);
  for (int i = 0; i < 700; i++) {
    sprintf(name, "many/file number %d", i);
    EQUAL(SYS(CLOSE, SYS(OPEN, name, CREAT)), 0);
  }
  EQUAL(SYS(WRITE, kept, "abc", 3), 3);
  EQUAL(size_of("kept/file"), 3);

  // Removing each entry as it is listed misses none.
  long folder = SYS(OPEN, "many", DIRECTORY), removed = 0;
  for (; SYS(GETDENTS, folder, buffer, 256) > 0; removed++) EQUAL(SYS(UNLINK_AT, folder, buffer + 19, 0), 0);
  EQUAL(removed, 700);
  EQUAL(SYS(UNLINK_AT, 0, "many", REMOVE_FOLDER), 0);
}

CASE(dev_is_a_mount_that_programs_cannot_change) {
  write_file("f", "", 0);
  CHECK(count_entries("/dev/../dev/char") > 0);
  EQUAL(SYS(MKDIR, "/DEV"), E_EXIST);
  EQUAL(SYS(UNLINK_AT, 0, "/dev", REMOVE_FOLDER), E_BUSY);
  EQUAL(SYS(RENAME, "/dev", "/ved"), E_BUSY);
  EQUAL(SYS(RENAME, "f", "/dev/f"), E_XDEV);
  EQUAL(SYS(OPEN, "/dev/f", CREAT), E_PERM);
  EQUAL(SYS(UNLINK_AT, 0, "/dev/null", 0), E_PERM);
}

CASE(limits_are_refused_by_name) {
  EQUAL(SYS(OPEN, "what?", CREAT), E_INVAL);
  EQUAL(SYS(MKDIR, "\xff\xfe"), E_ILSEQ);
  memset(buffer, 'n', 256);
  EQUAL(SYS(MKDIR, buffer), E_NAMETOOLONG);
  long fd = SYS(OPEN, "f", WRONLY | CREAT);
  EQUAL(SYS(OPEN, "f/", RDONLY), E_NOTDIR);
  SYS(LSEEK, fd, 1L << 32, 0);
  EQUAL(SYS(WRITE, fd, "x", 1), E_FBIG);
  SYS(LSEEK, fd, 1L << 31, 0);
  EQUAL(SYS(WRITE, fd, "x", 1), E_NOSPC);
  EQUAL(size_of("f"), 0);

  while (SYS(DUP, fd) >= 0) continue;
  EQUAL(SYS(OPEN, "g", CREAT), E_MFILE);
  EQUAL(size_of("g"), E_NOENT);
}
