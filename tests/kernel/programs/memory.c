// The address space, and what a fault does to a process.
#include "check.h"

#define POKE(address) (*(volatile char *)(address) = 1)
#define PEEK(address) (*(volatile char *)(address))

static const char constant[] = "read only";
static u8 return_instruction[] = {0xc3};

CASE(faults_have_their_statuses) {
  EQUAL(STATUS(POKE(0x10)), 139);
  EQUAL(STATUS(PEEK(0xffff)), 139);
  EQUAL(STATUS(PEEK(KERNEL_RAM)), 139);
  EQUAL(STATUS(PEEK(1L << 62)), 139);
  EQUAL(STATUS(__asm__ volatile("hlt")), 139);
  EQUAL(STATUS(__asm__ volatile("cli")), 139);
  EQUAL(STATUS(__asm__ volatile("outb %al, $0xf4")), 139);
  EQUAL(STATUS(__asm__ volatile("int $14")), 139);
  EQUAL(STATUS(__asm__ volatile("int $0x20")), 139);
  EQUAL(STATUS(__asm__ volatile("xor %%ecx, %%ecx; div %%ecx" ::: "rax", "rcx", "rdx")), 136);
  EQUAL(STATUS(__asm__ volatile("ud2")), 132);
  EQUAL(STATUS(__asm__ volatile("int3")), 133);
  EQUAL(STATUS(__asm__ volatile("endbr64")), 0);
}

CASE(segment_permissions_hold) {
  EQUAL(STATUS(POKE(constant)), 139);
  EQUAL(STATUS(POKE(main)), 139);
  EQUAL(STATUS(((void (*volatile)(void))return_instruction)()), 139);
  EQUAL(SYS(MSTAT, constant), E_FAULT);
}

static int recurse(int depth) {
  volatile char frame[1024];
  frame[0] = 1;
  return depth == 0 ? 0 : recurse(depth - 1) + frame[0];
}

CASE(the_stack_holds_2_mib_and_has_two_ends) {
  long here = (long)__builtin_frame_address(0);
  CHECK(here < STACK_END && here > STACK_END - MIB);
  EQUAL(STATUS(PEEK(STACK_END - 1)), 0);
  EQUAL(STATUS(PEEK(STACK_END)), 139);
  EQUAL(PEEK(STACK_END - 2 * MIB), 0);
  EQUAL(STATUS(recurse(-1)), 139);
}

CASE(the_heap_grows_in_steps_of_2_mib) {
  EQUAL(SYS(BRK, -1), HEAP_START);
  EQUAL(SYS(BRK, -2), HEAP_START);
  EQUAL(STATUS(PEEK(HEAP_START)), 139);
  EQUAL(SYS(SBRK, 1), HEAP_START);
  EQUAL(SYS(SBRK, 0), HEAP_START + 2 * MIB);
  EQUAL(SYS(BRK, HEAP_START + 2 * MIB + 1), 0);
  EQUAL(SYS(BRK, -2), HEAP_START + 4 * MIB);
  POKE(HEAP_START + 4 * MIB - 1);
  EQUAL(STATUS(PEEK(HEAP_START + 4 * MIB)), 139);
  EQUAL(SYS(SBRK, -2 * MIB), HEAP_START + 4 * MIB);
  EQUAL(STATUS(PEEK(HEAP_START + 2 * MIB)), 139);
  CHECK(SYS(BRK, HEAP_START - 1) < 0);
  EQUAL(SYS(SBRK, 1L << 50), E_NOMEM);
  EQUAL(SYS(BRK, -2), HEAP_START + 2 * MIB);
}

CASE(new_memory_is_zero) {
  for (int round = 0; round < 2; round++) {
    u64 *words = (u64 *)SYS(SBRK, 2 * MIB), seen = 0;
    for (int i = 0; i < 2 * MIB / 8; i++) seen |= words[i], words[i] = -1;
    EQUAL(seen, 0);
    SYS(BRK, HEAP_START);
  }
}

CASE(mstat_adds_up_and_follows_use) {
  struct memory before = memory();
  EQUAL(before.used + before.free, before.total);
  CHECK(before.total > 48 * MIB && before.total <= 64 * MIB);
  CHECK(before.available >= before.free + before.cache_free && before.available < before.total);
  memset((char *)SYS(SBRK, 4 * MIB), 1, 4 * MIB);
  EQUAL((before.available - memory().available) / MIB, 4);
  EQUAL(STATUS(CHECK(memory().shared >= 4 * MIB)), 0);
}

CASE(mmap_gives_pages_and_munmap_takes_them) {
  long page = SYS(MMAP, 0, 8192, 3, 0x22, -1, 0), read_only = SYS(MMAP, 0, 1, 1, 0x22, -1, 0);
  POKE(page + 8191);
  EQUAL(PEEK(read_only), 0);
  EQUAL(STATUS(POKE(read_only)), 139);
  EQUAL(SYS(MUNMAP, page + 4096, 4096), 0);
  POKE(page);
  EQUAL(STATUS(PEEK(page + 4096)), 139);
  EQUAL(SYS(MMAP, 0, 0, 3, 0x22, -1, 0), E_INVAL);
}
