import * as fs from 'node:fs';
import * as path from 'node:path';
import { PNG } from 'pngjs';
import { expect } from 'vitest';
import type { Studio } from '../harness';

export async function useScreen(studio: Studio) {
  const { keyboard } = studio.page;
  const clipboard = () => studio.page.evaluate(() => navigator.clipboard.readText());
  await studio.boot();
  let screen = await studio.webview('screen');
  const shows = (text: string) => screen.locator('#console-text', { hasText: text }).waitFor();
  const picture = () =>
    screen.locator('canvas').evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());

  // Ctrl+E would open VS Code's file picker, and take the rest of the keys.
  await studio.typeOnScreen('echo gr');
  await screen.getByText('Keys go to DragonOS').waitFor();
  await keyboard.press('Control+e');
  await keyboard.insertText('üß 龙');
  await keyboard.press('Enter');
  const pasted = Array.from({ length: 40 }, (_, n) => `pasted ${n}`);
  const script = pasted.map((text) => `echo ${text}\r\n`).join('');
  await studio.page.evaluate((text) => navigator.clipboard.writeText(text), script);
  await keyboard.press('Control+v');
  await shows('# echo pasted 39 pasted 39');

  await screen.getByRole('button', { name: "Copy the console's text" }).click();
  await expect.poll(clipboard).toContain('\ngrüß 龙\n');
  expect((await clipboard()).match(/^pasted \d+$/gm)).toEqual(pasted);

  // A file opens beside the screen, not over it, even though the screen is the active editor.
  await studio.openFile('kernel/index.ts');
  expect(screen.isDetached()).toBe(false);

  // A page that is built from one whole frame must equal the one built from many changes.
  // Not by the palette: after it the focus comes back late, and takes the next palette's keys.
  const unlock = studio.page.getByRole('button', { name: /^Unlock Group/ });
  await unlock.click();
  await unlock.waitFor({ state: 'detached' });
  await studio.typeOnScreen('');
  const before = await picture();
  await studio.openFile('kernel/init/main.ts');
  await expect.poll(() => screen.isDetached()).toBe(true);
  await studio.command('DragonOS: Show Screen');
  screen = await studio.webview('screen');
  await shows('pasted 39');
  await expect.poll(async () => (await picture()) === before).toBe(true);

  const file = path.join(studio.project, 'shot.png');
  await screen.getByRole('button', { name: 'Save as PNG' }).click();
  // The dialog fills in its own suggestion a moment after it opens.
  const dialog = studio.page.locator('.quick-input-box input');
  await expect.poll(() => dialog.inputValue()).toMatch(/screen\.png$/);
  await studio.answer(file);
  await expect
    .poll(() => PNG.sync.read(fs.readFileSync(file)))
    .toMatchObject({ width: 1440, height: 900 });

  // A frame's link is still there when the machine is not.
  await studio.typeOnScreen("echo ' at boot (kernel/init/main.ts:12:3)'\n");
  const link = screen.getByRole('button', { name: 'Open kernel/init/main.ts:12' });
  await screen.locator('#console-text', { hasText: /\n at boot .*\n.*#$/ }).waitFor();
  await keyboard.press('Shift+F5');
  await screen.getByRole('status').getByText('Off').waitFor();
  await link.click();
  await expect.poll(() => studio.cursor()).toEqual({ file: 'main.ts', line: 12 });
}
