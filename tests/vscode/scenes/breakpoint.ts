import { expect } from 'vitest';
import { plant } from '../../support/boot';
import { until, type Studio } from '../harness';

const NAMES = 'kernel/fs/vfs/names.ts';
const PLANTED = "  if (flags) throw new Error('planted');";

export function plantThrow(project: string) {
  plant(project, NAMES, /function\* sys_unlink_at\([^{]*\{\n/, `$&${PLANTED}\n`);
}

async function clickFrame(studio: Studio, name: string) {
  const { page } = studio;
  const row = studio.terminalRows.filter({ hasText: `at ${name} (` }).first();
  // The terminal asks for a line's links when the pointer arrives, and a tooltip shows the answer.
  await until('the link', async () => {
    const { x, y, height } = (await row.boundingBox())!;
    const textWidth = await row.evaluate((element) => {
      const range = document.createRange();
      range.selectNodeContents(element);
      return range.getBoundingClientRect().width;
    });
    await page.mouse.move(x + 0.75 * textWidth, y + height / 2);
    return page.locator('.monaco-hover', { hasText: 'Open line' }).isVisible();
  });
  await page.keyboard.down('ControlOrMeta');
  await page.mouse.down();
  await page.mouse.up();
  await page.keyboard.up('ControlOrMeta');
}

export async function bootToBreakpoint(studio: Studio) {
  const { page } = studio;
  const line = studio.lineOf(NAMES, 'return yield* vfs_mkdir(path)');
  await studio.setBreakpoint(NAMES, line);
  await studio.boot();
  await studio.waitForTerminal(/ahci/i);

  await studio.typeOnScreen('mkdir lab\n');
  await studio.waitForMachine('paused');
  await studio.row(new RegExp(`sys_mkdir.*names\\.ts.*${line}:`)).waitFor();
  await studio.row(/path.*['"]lab['"]/).waitFor();

  await page.keyboard.press('F5');
  await studio.waitForMachine('running');
  await studio.showSidebar();
  await page.getByRole('tree', { name: 'Disk' }).getByText('lab', { exact: true }).waitFor();

  await studio.typeOnScreen('rmdir lab\n');
  await studio.waitForMachine('panicked');
  const planted = { file: 'names.ts', line: studio.lineOf(NAMES, PLANTED) };
  await expect.poll(() => studio.cursor()).toEqual(planted);
  await studio.waitForTerminal(`at sys_unlink_at (${NAMES}:${planted.line}:`);

  await studio.openFile('kernel/lib/errno.ts');
  await clickFrame(studio, 'sys_unlink_at');
  await expect.poll(() => studio.cursor()).toEqual(planted);

  await studio.command('Remove All Breakpoints');
  await page.keyboard.press('Shift+F5');
  await studio.waitForMachine('off');
}
