/** The VFS, from inside: the dentry cache, mounts, devfs and the block cache. */
import { read_bytes, write_bytes } from '@dragonos/hal';
import { disks } from '../drivers/block/block';
import { devfs_register_device, devfs_unregister_device } from '../fs/devfs';
import { fat32_fs_type } from '../fs/fat32/superblock';
import { memory_folder_create } from '../fs/memory_folder';
import { dcache_add, dcache_lookup, dcache_trim, dentry_path } from '../fs/vfs/dcache';
import { AT_REMOVEDIR, O_CREAT, O_RDONLY, O_RDWR, O_WRONLY } from '../fs/vfs/fcntl';
import { file_put } from '../fs/vfs/file';
import {
  do_mount,
  is_mount_root,
  root_superblock,
  superblock_create,
  vfs_read_superblock,
  vfs_register_filesystem,
  vfs_unregister_filesystem,
} from '../fs/vfs/mount';
import { vfs_mkdir, vfs_rename, vfs_unlink } from '../fs/vfs/names';
import { vfs_open } from '../fs/vfs/open';
import { namespace_lock, namespace_unlock } from '../fs/vfs/path';
import { vfs_read, vfs_write } from '../fs/vfs/read_write';
import type { File, FileSystemType } from '../fs/vfs/types';
import {
  EBUSY,
  EEXIST,
  ENODEV,
  ENOENT,
  ENOTEMPTY,
  ENOTSUP,
  is_err,
  type Errno,
} from '../lib/errno';
import { utf8_decode, utf8_encode } from '../lib/utf8';
import { PAGE_4K_SIZE } from '../mm/address';
import { reclaimable_bytes, shrink_caches } from '../mm/reclaim';
import { kfree, kmalloc } from '../mm/slab';
import type { MaySleep } from '../sched/may_sleep';
import { assert, assert_equal, ktest_suite, must } from './ktest';

const BUFFER_SIZE = 64;

function* write_text(file: File, text: string, position = 0): MaySleep<void> {
  const buffer = must(kmalloc(BUFFER_SIZE));
  write_bytes(buffer, utf8_encode(text));
  assert_equal(yield* vfs_write(file, buffer, text.length, position), text.length);
  kfree(buffer);
}

function* read_text(file: File, position = 0): MaySleep<string | Errno> {
  const buffer = must(kmalloc(BUFFER_SIZE));
  const count = yield* vfs_read(file, buffer, BUFFER_SIZE, position);
  const bytes = new Uint8Array(Math.max(count, 0));
  read_bytes(buffer, bytes);
  kfree(buffer);
  return is_err(count) ? count : utf8_decode(bytes);
}

function* create_file(path: string, text: string): MaySleep<void> {
  const file = must(yield* vfs_open(path, O_WRONLY | O_CREAT));
  yield* write_text(file, text);
  assert_equal(yield* file_put(file), 0);
}

function* drop_unused_dentries(): MaySleep<void> {
  yield* namespace_lock();
  dcache_trim(0);
  namespace_unlock();
}

export const vfs_suite = ktest_suite('vfs', {
  *a_file_survives_the_loss_of_every_cache() {
    must(yield* vfs_mkdir('/ktest folder'));
    yield* create_file('/ktest folder/A Long Name.txt', 'kept');
    yield* drop_unused_dentries();
    shrink_caches();
    assert_equal(dcache_lookup(root_superblock().root, 'ktest folder'), undefined);

    const file = must(yield* vfs_open('/KTEST FOLDER/a long name.TXT', O_RDONLY));
    assert_equal(dentry_path(must(file.dentry)), '/ktest folder/A Long Name.txt');
    assert_equal(yield* read_text(file), 'kept');
    assert(reclaimable_bytes() > 0, 'the read should have cached a block');
    yield* file_put(file);

    assert_equal(yield* vfs_unlink('/ktest folder', AT_REMOVEDIR), ENOTEMPTY);
    must(yield* vfs_unlink('/ktest folder/A Long Name.txt'));
    must(yield* vfs_unlink('/ktest folder', AT_REMOVEDIR));
  },

  *an_open_file_keeps_its_dentries_and_follows_a_rename() {
    must(yield* vfs_mkdir('/ktest_a'));
    const file = must(yield* vfs_open('/ktest_a/file', O_RDWR | O_CREAT));
    must(yield* vfs_rename('/ktest_a', '/ktest_b'));
    yield* drop_unused_dentries();

    const again = must(yield* vfs_open('/ktest_b/file', O_RDONLY));
    assert(again.inode === file.inode, 'one file must have one inode');
    yield* write_text(file, 'seen');
    assert_equal(yield* read_text(again), 'seen');
    yield* file_put(again);
    yield* file_put(file);
    must(yield* vfs_unlink('/ktest_b/file'));
    must(yield* vfs_unlink('/ktest_b', AT_REMOVEDIR));
  },

  *an_unlinked_file_keeps_its_clusters_until_it_is_closed() {
    yield* create_file('/ktest_file', 'orphan');
    const file = must(yield* vfs_open('/ktest_file', O_RDONLY));
    must(yield* vfs_unlink('/ktest_file'));
    assert_equal(yield* vfs_open('/ktest_file', O_RDONLY), ENOENT);
    assert_equal(yield* read_text(file), 'orphan');
    assert(file.inode.blocks > 0);
    yield* file_put(file);
    assert_equal(file.inode.blocks, 0);
  },

  *a_write_reaches_a_block_that_is_cached() {
    const file = must(yield* vfs_open('/ktest_file', O_RDWR | O_CREAT));
    yield* write_text(file, 'abcd');
    assert_equal(yield* read_text(file), 'abcd');
    yield* write_text(file, 'X', 2);
    assert_equal(yield* read_text(file), 'abXd');
    yield* file_put(file);
    must(yield* vfs_unlink('/ktest_file'));
  },

  *reading_in_order_reads_ahead() {
    const file = must(yield* vfs_open('/ktest_file', O_RDWR | O_CREAT));
    yield* write_text(file, 'old', 8 * PAGE_4K_SIZE);
    shrink_caches();
    for (let page = 0; page < 3; page++) yield* read_text(file, page * PAGE_4K_SIZE);
    assert(reclaimable_bytes() > 8 * PAGE_4K_SIZE, 'more should be cached than was asked for');
    yield* write_text(file, 'new', 8 * PAGE_4K_SIZE);
    assert_equal(yield* read_text(file, 8 * PAGE_4K_SIZE), 'new');
    yield* file_put(file);
    must(yield* vfs_unlink('/ktest_file'));
  },

  rootfs_has_handed_dev_to_the_disk() {
    const { root } = root_superblock();
    const dev = must(dcache_lookup(root, 'dev'));
    assert(root.inode.inode_ops.mkdir !== undefined, 'the root should be the disk');
    assert(is_mount_root(dev) && dev.parent === root);
  },

  *a_mount_hides_a_folder_that_is_cached() {
    const { root } = root_superblock();
    const [lower, upper] = [0, 1].map(() => superblock_create({}, null, memory_folder_create));
    const covered = dcache_add(lower.root, 'mnt', memory_folder_create(lower));
    assert_equal(do_mount(upper, lower.root, covered.name), 0);
    yield* drop_unused_dentries();
    assert(dcache_lookup(lower.root, 'mnt') === upper.root);
    assert_equal(do_mount(lower, root, 'dev'), EBUSY);
  },

  *a_device_can_be_unregistered_while_open() {
    let closes = 0;
    const file_ops = {
      *read() {
        return 0;
      },
      *close() {
        closes++;
      },
    };
    must(devfs_register_device('usb', 'ktest0', file_ops));
    assert_equal(devfs_register_device('usb', 'ktest0', file_ops), EEXIST);
    const file = must(yield* vfs_open('/dev/usb/ktest0', O_RDONLY));
    assert_equal(yield* read_text(file), '');

    must(devfs_unregister_device('usb', 'ktest0'));
    assert_equal(yield* read_text(file), ENODEV);
    assert_equal(yield* vfs_open('/dev/usb/ktest0', O_RDONLY), ENOENT);
    yield* file_put(file);
    assert_equal(closes, 1);
  },

  *file_systems_are_found_by_their_registered_name() {
    const type: FileSystemType = {
      name: 'ktestfs',
      fs_flags: 0,
      *read_superblock() {
        return ENOTSUP;
      },
    };
    assert_equal(vfs_register_filesystem(fat32_fs_type), EEXIST);
    must(vfs_register_filesystem(type));
    assert_equal(yield* vfs_read_superblock('ktestfs', disks[0]), ENOTSUP);
    must(vfs_unregister_filesystem(type));
    assert_equal(yield* vfs_read_superblock('ktestfs', disks[0]), ENODEV);
  },
});
