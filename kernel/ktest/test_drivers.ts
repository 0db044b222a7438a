/** What the drivers promise the rest of the kernel. Nothing here writes to a disk. */
import { read_bytes, type VirtAddr } from '@dragonos/hal';
import { disk_read, disks, MAX_TRANSFER_SECTORS, SECTOR_SIZE } from '../drivers/block/block';
import { console_run } from '../drivers/console';
import { multiboot2_iter, Multiboot2TagType } from '../drivers/multiboot2';
import { pci_find, pci_read_bar } from '../drivers/pci/pci';
import { textui_take_screen, textui_visible_window } from '../drivers/textui/textui';
import {
  scm_framework_enable,
  scm_register,
  scm_unregister,
} from '../drivers/video/screen_manager';
import { EBUSY, EEXIST, EINVAL, ENOENT } from '../lib/errno';
import { offset } from '../mm/address';
import { kfree, kmalloc } from '../mm/slab';
import { assert, assert_equal, ktest_suite, must } from './ktest';

const DISPLAY_CLASS = 0x03;

function sector_at(addr: VirtAddr): Uint8Array {
  const bytes = new Uint8Array(SECTOR_SIZE);
  read_bytes(addr, bytes);
  return bytes;
}

export const drivers_suite = ktest_suite('drivers', {
  multiboot2_iter_stops_at_the_tag_that_is_accepted() {
    const seen: Multiboot2TagType[] = [];
    const bpp = multiboot2_iter(({ type, data }) => {
      seen.push(type);
      return type === Multiboot2TagType.FRAMEBUFFER ? data.getUint8(20) : undefined;
    });
    assert_equal(bpp, 32);
    assert_equal(seen.at(-1), Multiboot2TagType.FRAMEBUFFER);
  },

  sizing_a_bar_leaves_it_in_place() {
    const display = must(pci_find({ class_code: DISPLAY_CLASS }).at(0));
    const bar = pci_read_bar(display, 0);
    assert_equal(bar.size, 16 * 2 ** 20);
    assert_equal(pci_read_bar(display, 0).base, bar.base);
  },

  *a_long_read_to_an_odd_address_gives_the_same_sectors() {
    const count = 2 * MAX_TRANSFER_SECTORS + 1;
    const long_addr = must(kmalloc(count * SECTOR_SIZE + 1));
    const one_addr = must(kmalloc(SECTOR_SIZE));
    // The usual partition starts at sector 2048, so its boot sector comes in the second command.
    const first = 2048 - MAX_TRANSFER_SECTORS;
    assert_equal(yield* disk_read(disks[0], first, count, offset(long_addr, 1)), 0);
    for (const index of [0, MAX_TRANSFER_SECTORS, MAX_TRANSFER_SECTORS + 1, count - 1]) {
      assert_equal(yield* disk_read(disks[0], first + index, 1, one_addr), 0);
      assert_equal(sector_at(offset(long_addr, 1 + index * SECTOR_SIZE)), sector_at(one_addr));
    }
    assert_equal(yield* disk_read(disks[0], disks[0].sector_count, 1, one_addr), EINVAL);
    kfree(long_addr);
    kfree(one_addr);
  },

  one_framework_has_the_screen_at_a_time() {
    let times_enabled = 0;
    const framework = { name: 'test', enable: () => void times_enabled++ };
    assert_equal(scm_framework_enable(framework), ENOENT);
    assert_equal(scm_register(framework), 0);
    assert_equal(scm_register(framework), EEXIST);
    assert_equal(times_enabled, 0);

    assert_equal(scm_framework_enable(framework), 0);
    assert_equal(times_enabled, 1);
    assert(!textui_visible_window(), 'textui kept the screen');
    assert_equal(scm_unregister(framework), EBUSY);

    console_run(textui_take_screen);
    assert_equal(scm_unregister(framework), 0);
  },
});
