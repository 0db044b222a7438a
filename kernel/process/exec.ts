/**
 * `execve` puts a new program into the calling process. The new address space is built first, to
 * one side; so whatever goes wrong, the old program is whole and gets the error.
 */
import type { VirtAddr } from '@dragonos/hal';
import { fpu_reset } from '../arch/fpu';
import { read_user_path } from '../fs/vfs/path';
import { E2BIG, EFAULT, ENAMETOOLONG, is_err, type Errno } from '../lib/errno';
import { NULL, offset, virt } from '../mm/address';
import { switch_mm } from '../mm/address_space';
import { read_user_bytes, read_user_string_bytes } from '../mm/uaccess';
import { current } from '../sched/current';
import type { MaySleep } from '../sched/may_sleep';
import { ARG_MAX, elf_load, POINTER_SIZE } from './elf';
import { release_program } from './exit';
import { program_open, program_put } from './program';
import { blank_registers } from './task';

/** The interrupt flag, and bit 1, which is always set. */
const INITIAL_RFLAGS = 0x202n;

export function* sys_execve(path_addr: VirtAddr, argv_addr: VirtAddr): MaySleep<0 | Errno> {
  const path = yield* read_user_path(path_addr);
  if (is_err(path)) return path;
  const argv = yield* read_argv(argv_addr);
  if (is_err(argv)) return argv;
  return yield* do_execve(path, argv);
}

/** Arguments are bytes, since they need not be text. */
export function* do_execve(path: string, argv: Uint8Array[]): MaySleep<0 | Errno> {
  const program = yield* program_open(path);
  if (is_err(program)) return program;
  const image = yield* elf_load(program.file, argv);
  if (is_err(image)) {
    yield* program_put(program);
    return image;
  }

  // From here on there is no way back.
  yield* release_program();
  current.program = program;
  current.name = program.path.slice(program.path.lastIndexOf('/') + 1);
  current.mm = image.mm;
  switch_mm(image.mm);
  fpu_reset(current);
  // The entry point is called as `_start(argc, argv)`.
  Object.assign(current.regs, blank_registers(), {
    rip: BigInt(image.entry),
    rsp: BigInt(image.stack),
    rdi: BigInt(argv.length),
    rsi: BigInt(image.argv_addr),
    rflags: INITIAL_RFLAGS,
  });
  return 0;
}

/**
 * DragonOS V0.1.0's shell puts no NULL after its arguments, so an unreadable pointer or an empty
 * string ends the list too.
 */
function* read_argv(argv_addr: VirtAddr): MaySleep<Uint8Array[] | Errno> {
  const argv: Uint8Array[] = [];
  if (argv_addr === NULL) return argv;

  for (let room = ARG_MAX - POINTER_SIZE; room > 0;) {
    const slot = yield* read_user_bytes(
      offset(argv_addr, argv.length * POINTER_SIZE),
      POINTER_SIZE,
    );
    if (is_err(slot)) return slot === EFAULT && argv.length > 0 ? argv : slot;
    const text_addr = virt(new DataView(slot.buffer, slot.byteOffset).getBigUint64(0, true));

    const text = yield* read_user_string_bytes(text_addr, room);
    if (text === EFAULT) return argv;
    if (is_err(text)) return text === ENAMETOOLONG ? E2BIG : text;
    if (text.length === 0) return argv;
    argv.push(text);
    room -= POINTER_SIZE + text.length + 1;
  }
  return E2BIG;
}
