import path from 'node:path';
import { expect } from 'vitest';
import { createImage } from '../../../host/disk/format';
import { editVolume, withVolume } from '../../../host/disk/volume';
import { projectDisk } from '../../../host/paths';
import type { Studio } from '../harness';

export async function addOtherImage(project: string) {
  const image = path.join(project, 'other.img');
  createImage(image);
  await editVolume(image, { holder: 'a test' }, (volume) => {
    volume.mkdir('/BIN');
    volume.writeFile('/BIN/extra', Buffer.from('from the other image'));
  });
}

export async function useDisk(studio: Studio) {
  const { page } = studio;
  const image = projectDisk(studio.project);
  const onDisk = (file: string) =>
    withVolume(
      image,
      { write: false },
      (volume) => volume.stat(file) && Buffer.from(volume.readFile(file)).toString(),
    );
  const item = (name: RegExp) =>
    page.getByRole('tree', { name: 'Disk' }).getByRole('treeitem').filter({ hasText: name });

  await studio.showSidebar();
  await item(/click here/).click();
  await item(/^bin/).waitFor();

  await studio.command('DragonOS Disk: New File…');
  await studio.answer('My notes.txt');
  await page.locator('.tab.active', { hasText: 'My notes.txt' }).waitFor();
  await page.locator('.editor-group-container.active .view-lines').click();
  await page.keyboard.type('from the editor');
  await page.keyboard.press('ControlOrMeta+S');
  await expect.poll(() => onDisk('/My notes.txt')).toBe('from the editor');

  // The guest's change reaches the open editor and the tree.
  await studio.boot();
  await studio.typeOnScreen('echo guest > "my notes.txt"\nmkdir made\n');
  await studio.showSidebar();
  await item(/^made/).waitFor();
  await item(/^My notes/).click();
  await page.locator('.view-line', { hasText: 'guest' }).waitFor();

  await item(/^made/).click();
  await page.keyboard.press('F2');
  await studio.answer('Made');
  await studio
    .message(/cannot be changed while a machine/)
    .getByRole('button', { name: 'Stop the Machine' })
    .click();
  await studio.waitForMachine('off');
  await item(/^Made/).click();
  // VS Code reports no selection while it reads the tree again.
  await page.getByRole('button', { name: 'Refresh', exact: true }).dispatchEvent('click');
  await page.keyboard.press('Delete');
  await studio.message('Delete /Made?').getByRole('button', { name: 'Delete' }).click();
  await item(/^Made/).waitFor({ state: 'detached' });
  expect(onDisk('/made')).toBeUndefined();

  await item(/^My notes/).click();
  await studio.command('DragonOS Disk: Show in FAT32 Browser');
  const browser = await studio.webview('fat32');
  const details = browser.getByRole('region', { name: 'Details' });
  await details.getByText('MYNOTE~1TXT').waitFor();
  await details.locator('.chain button').click();
  await expect.poll(() => details.locator('pre').innerText()).toContain('guest.');

  // A folder from another image is merged with the one that has its name.
  await studio.command('View: Show Explorer');
  await studio.row('other.img').click({ button: 'right' });
  await studio.chooseFromMenu('Add Disk Image…');
  await item(/^BIN/).dragTo(item(/^disk\.img/));
  await studio.message('Replace BIN?').getByRole('button', { name: 'Replace' }).click();
  await expect.poll(() => onDisk('/bin/extra')).toBe('from the other image');
  expect(onDisk('/bin/shell.elf')).toMatch(/^.ELF/);
}
