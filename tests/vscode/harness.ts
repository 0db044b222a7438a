import { afterAll, inject } from 'vitest';
import {
  openStudio,
  pictureFailure,
  withStudio,
  type Studio,
  type StudioOptions,
} from '../../scripts/vscode/studio';

export type { Studio };
export { until } from '../../scripts/vscode/workbench';

/** Runs `use` in a new window of the shared VS Code, which has the packaged VSIX installed. */
export function inStudio(use: (studio: Studio) => Promise<void>, options: StudioOptions = {}) {
  return withStudio({ server: inject('server'), ...options }, use);
}

/**
 * One window for a file's tests, since a window takes longer to open than most take to run. Each
 * test starts with the machine off, and no editor open. After a failure the window is new.
 */
export function sharedWindow(options: StudioOptions) {
  let open: Studio | undefined;
  afterAll(() => open?.close());
  return async (use: (studio: Studio) => Promise<void>) => {
    const used = open;
    const studio = (open ??= await openStudio({ server: inject('server'), ...options }));
    try {
      await pictureFailure(studio, async () => {
        if (used) await tidy(studio);
        await use(studio);
      });
    } catch (error) {
      open = undefined;
      await studio.close();
      throw error;
    }
  };
}

async function tidy(studio: Studio) {
  await studio.stop();
  await studio.command('View: Close All Editor Groups');
  await studio.page.locator('.tab').first().waitFor({ state: 'detached' });
}
