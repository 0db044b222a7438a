/** `mmap` and `munmap`: private zeroed memory, or a device's memory, at a place we choose. */
import type { VirtAddr } from '@dragonos/hal';
import { allows_reading, allows_writing } from '../fs/vfs/fcntl';
import { fd_get } from '../fs/vfs/file_table';
import { EACCES, EINVAL, ENODEV, ENOMEM, ENOTSUP, is_err, type Errno } from '../lib/errno';
import { current } from '../sched/current';
import { align_up, offset, PAGE_4K_SIZE, virt } from './address';
import { may_promise } from './stat';
import { verify_area } from './uaccess';
import {
  find_free_range,
  mm_create_vma,
  mm_unmap,
  VM_ACCESS_FLAGS,
  VM_IO,
  VM_WRITE,
  type Backing,
} from './vma';

const MAP_SHARED = 0x01;
const MAP_PRIVATE = 0x02;
const MAP_ANONYMOUS = 0x20;

/** Far from the program, and far enough below the stack that an overflow still faults. */
const MMAP_START = virt(0x6000_0000_0000n);
const MMAP_END = virt(0x6f00_0000_0000n);

/** `prot` has the bits of `VM_READ`, `VM_WRITE` and `VM_EXEC`. */
export function sys_mmap(
  _hint: VirtAddr,
  length: number,
  prot: number,
  flags: number,
  fd: number,
  position: number,
): VirtAddr | Errno {
  const mm = current.mm;
  const sharing = flags & ~MAP_ANONYMOUS;
  if (mm === null || length <= 0 || (prot & ~VM_ACCESS_FLAGS) !== 0) return EINVAL;
  if (sharing !== MAP_SHARED && sharing !== MAP_PRIVATE) return EINVAL;

  const size = align_up(length, PAGE_4K_SIZE);
  const start = find_free_range(mm, size, MMAP_START, MMAP_END);
  if (is_err(start)) return start;

  const anonymous = (flags & MAP_ANONYMOUS) !== 0;
  // Memory that is shared with children, or a private copy of a device, we cannot give.
  if (sharing !== (anonymous ? MAP_PRIVATE : MAP_SHARED)) return ENOTSUP;
  const backing = anonymous
    ? anonymous_backing(size)
    : device_backing(fd, position, length, prot, start);
  if (is_err(backing)) return backing;

  const vma = mm_create_vma(
    mm,
    start,
    offset(start, size),
    anonymous ? prot : prot | VM_IO,
    backing,
  );
  return is_err(vma) ? vma : start;
}

function anonymous_backing(size: number): Backing | Errno {
  return may_promise(size) ? { kind: 'anonymous' } : ENOMEM;
}

function device_backing(
  fd: number,
  position: number,
  length: number,
  prot: number,
  virt_base: VirtAddr,
): Backing | Errno {
  const file = fd_get(current.files, fd);
  if (is_err(file)) return file;
  if (file.file_ops.mmap_phys === undefined) return ENODEV;
  if (position < 0 || position % PAGE_4K_SIZE !== 0) return EINVAL;
  if (!allows_reading(file.flags) || (prot & VM_WRITE && !allows_writing(file.flags)))
    return EACCES;

  const phys_base = file.file_ops.mmap_phys(file, position, length);
  if (is_err(phys_base)) return phys_base;
  return { kind: 'device', name: file.dentry?.name ?? '', virt_base, phys_base };
}

export function sys_munmap(start: VirtAddr, length: number): 0 | Errno {
  const size = align_up(length, PAGE_4K_SIZE);
  if (current.mm === null || length <= 0) return EINVAL;
  if (start % PAGE_4K_SIZE !== 0 || !verify_area(start, size)) return EINVAL;
  return mm_unmap(current.mm, start, offset(start, size));
}
