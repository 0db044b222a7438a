// A program with no libc, linked as DragonOS V0.1.0 links its own: one RWX segment at 0x800000.
// It reports how it was started, uses the console, and executes itself with no arguments.
static long call(long number, long a, long b, long c) {
  register long r8 __asm__("r8") = a, r9 __asm__("r9") = b, r10 __asm__("r10") = c;
  __asm__ volatile("int $0x80" : "+a"(number) : "r"(r8), "r"(r9), "r"(r10) : "memory");
  return number;
}

static void say(const char *text) {
  long length = 0;
  while (text[length]) length++;
  call(5, 1, (long)text, length);
}

static char beside_the_code[] = "rwx: ??\n";

void report(long argc, char **argv, long stack) {
  say((stack + 8) % 16 == 0 ? "stack: aligned\n" : "stack: misaligned\n");
  for (long i = 0; i < argc; i++) say("arg: "), say(argv[i]), say("\n");
  say(argv[argc] ? "argv: open\n" : "argv: closed\n");
  beside_the_code[5] = 'o', beside_the_code[6] = 'k';
  say(beside_the_code);
  if (argc == 0) call(16, 42, 0, 0);

  if (call(1, (long)"100%s %d\n", 0xff8000, 0) == 0) call(5, 2, (long)"stderr\n", 7);
  char typed[16] = {0};
  call(4, 0, (long)typed, 15);
  say("read: "), say(typed);
  call(14, (long)argv[0], 0, 0);
}

__asm__(".globl _start\n_start: mov %rsp, %rdx\n jmp report");
