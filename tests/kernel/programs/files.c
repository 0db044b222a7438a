// Files, folders and descriptors.
#include "check.h"

struct __attribute__((packed)) entry {
  u64 ino;
  long off;
  unsigned short reclen;
  u8 type;
  char name[1005];
};

struct status {
  u64 size, ino;
  long mtime;
  unsigned type, pad;
};

static char text[64];

CASE(o_creat_creates_with_any_access_mode) {
  EQUAL(SYS(OPEN, "a", RDONLY), E_NOENT);
  EQUAL(SYS(OPEN, "a", RDONLY | CREAT), 3);
  EQUAL(SYS(OPEN, "b", WRONLY | CREAT), 4);
  EQUAL(SYS(OPEN, "c", RDWR | CREAT), 5);
  EQUAL(SYS(OPEN, "a", CREAT | EXCL), E_EXIST);
  EQUAL(SYS(WRITE, 3, "x", 1), E_BADF);
  EQUAL(SYS(READ, 4, text, 1), E_BADF);
  EQUAL(SYS(CLOSE, 4), 0);
  EQUAL(SYS(CLOSE, 4), E_BADF);
  EQUAL(SYS(OPEN, "a", RDONLY), 4);
}

CASE(open_flags_append_truncate_and_want_folders) {
  write_file("f", "abc", 3);
  SYS(WRITE, SYS(OPEN, "f", WRONLY | APPEND), "d", 1);
  EQUAL(read_file("f", text, 64), 4);
  SYS(OPEN, "f", RDWR | TRUNC);
  EQUAL(read_file("f", text, 64), 0);
  EQUAL(SYS(OPEN, "f", DIRECTORY), E_NOTDIR);
  EQUAL(SYS(OPEN, "f/g", RDONLY), E_NOTDIR);
  EQUAL(SYS(OPEN, ".", WRONLY), E_ISDIR);
}

CASE(paths_may_be_relative_and_untidy) {
  EQUAL(SYS(MKDIR, "a", 0), 0);
  EQUAL(SYS(MKDIR, "a//b/", 0777), 0);
  EQUAL(SYS(MKDIR, "a"), E_EXIST);
  write_file("./a/b/../b/./f", "x", 1);
  EQUAL(SYS(CHDIR, "a/b"), 0);
  EQUAL(read_file("f", text, 64), 1);
  EQUAL(read_file("//../paths_may_be_relative_and_untidy/a/b/f", text, 64), 1);
  EQUAL(SYS(CHDIR, "f"), E_NOTDIR);
  EQUAL(SYS(CHDIR, ""), E_NOENT);
  EQUAL(SYS(GETCWD, text, 64), 38);
  EQUAL(strcmp(text, "/paths_may_be_relative_and_untidy/a/b"), 0);
  EQUAL(SYS(GETCWD, text, 37), E_RANGE);
}

CASE(names_keep_their_case_and_match_without_it) {
  struct entry entry;
  write_file("MixedCase.Txt", "x", 1);
  EQUAL(read_file("mIXEDcASE.tXT", text, 64), 1);
  CHECK(SYS(GETDENTS, SYS(OPEN, ".", DIRECTORY), &entry, 256) > 0);
  EQUAL(strcmp(entry.name, "MixedCase.Txt"), 0);
}

CASE(a_write_past_the_end_fills_the_gap_with_zeros) {
  static char bytes[20001], zeros[20000];
  long fd = SYS(OPEN, "f", RDWR | CREAT);
  EQUAL(SYS(LSEEK, fd, 20000, 0), 20000);
  EQUAL(SYS(READ, fd, bytes, 1), 0);
  EQUAL(SYS(WRITE, fd, "x", 1), 1);
  EQUAL(SYS(LSEEK, fd, -1, 2), 20000);
  EQUAL(SYS(LSEEK, fd, -20001, 1), E_INVAL);
  EQUAL(read_file("f", bytes, 30000), 20001);
  EQUAL(memcmp(bytes, zeros, 20000), 0);
  EQUAL(SYS(LSEEK, SYS(OPEN, ".", DIRECTORY), 0, 2), 0);
}

CASE(getdents_gives_one_entry_a_call) {
  struct entry entry;
  write_file("龙.txt", "x", 1);
  SYS(MKDIR, "folder");
  long fd = SYS(OPEN, ".", DIRECTORY), size = SYS(GETDENTS, fd, &entry, sizeof entry);
  CHECK(size == entry.reclen && size >= 19 + 8);
  CHECK(entry.type == 1 && strcmp(entry.name, "龙.txt") == 0);
  CHECK(SYS(GETDENTS, fd, &entry, 256) > 0);
  CHECK(entry.type == 2 && strcmp(entry.name, "folder") == 0);
  EQUAL(SYS(GETDENTS, fd, &entry, 256), 0);
  CHECK(SYS(GETDENTS, SYS(OPEN, "/dev/char", DIRECTORY), &entry, 256) > 0);
  EQUAL(entry.type, 4);
}

CASE(a_name_too_long_for_the_buffer_comes_as_its_short_name) {
  struct entry entry;
  char name[256] = "";
  memset(name, 'n', 255);
  write_file(name, "x", 1);
  CHECK(SYS(GETDENTS, SYS(OPEN, ".", DIRECTORY), &entry, 256) > 0);
  CHECK(strlen(entry.name) <= 12);
  EQUAL(read_file(entry.name, text, 64), 1);
  CHECK(SYS(GETDENTS, SYS(OPEN, ".", DIRECTORY), &entry, sizeof entry) > 0);
  EQUAL(strcmp(entry.name, name), 0);
}

CASE(unlink_at_removes_files_and_empty_folders) {
  SYS(MKDIR, "d");
  write_file("d/f", "x", 1);
  EQUAL(SYS(UNLINK_AT, 0, "d", REMOVE_FOLDER), E_NOTEMPTY);
  EQUAL(SYS(UNLINK_AT, 0, "d/f", REMOVE_FOLDER), E_NOTDIR);
  EQUAL(SYS(UNLINK_AT, 0, "d/f", 0), 0);
  EQUAL(SYS(UNLINK_AT, 0, "d/f", 0), E_NOENT);
  SYS(CHDIR, "d");
  EQUAL(SYS(UNLINK_AT, 0, "../d", REMOVE_FOLDER), 0);
  EQUAL(SYS(OPEN, "f", CREAT), E_NOENT);
  EQUAL(SYS(CHDIR, "/"), 0);
}

CASE(stat_rename_and_dup2) {
  struct status by_name, by_fd;
  write_file("old", "hello", 5);
  long fd = SYS(OPEN, "old", RDONLY);
  EQUAL(SYS(RENAME, "old", "new"), 0);
  EQUAL(SYS(STAT, "old", &by_name), E_NOENT);
  EQUAL(SYS(STAT, "new", &by_name), 0);
  EQUAL(SYS(FSTAT, fd, &by_fd), 0);
  CHECK(by_name.size == 5 && by_name.type == 1 && by_name.ino == by_fd.ino);
  CHECK((u64)(SYS(TIME) - by_name.mtime) <= 2);

  EQUAL(SYS(DUP2, fd, 0), 0);
  EQUAL(SYS(READ, 0, text, 2), 2);
  EQUAL(SYS(LSEEK, fd, 0, 1), 2);
  EQUAL(SYS(DUP2, 99, 0), E_BADF);
  EQUAL(SYS(IOCTL, fd, 1), E_NOTTY);
  EQUAL(SYS(IOCTL, 1, 3), 28 << 16 | 90);
}

CASE(null_and_zero_seek_and_zero_fills_any_buffer) {
  static char bytes[200000] = {[199999] = 1};
  EQUAL(SYS(LSEEK, SYS(OPEN, "/dev/null", RDWR), 0, 2), 0);
  EQUAL(SYS(READ, SYS(OPEN, "/dev/zero", RDONLY), bytes, sizeof bytes), sizeof bytes);
  EQUAL(bytes[199999], 0);
}

CASE(folders_nest_only_as_deep_as_a_path_can_reach) {
  static char name[201], path[4096];
  long result;
  memset(name, 'd', 200);
  for (int i = 0; i < 30 && (result = SYS(MKDIR, name)) == 0; i++) SYS(CHDIR, name);
  EQUAL(result, E_NAMETOOLONG);
  CHECK(SYS(GETCWD, path, sizeof path) > 4096 - 201);
}
