import { inject } from 'vitest';
import { withStudio, type Studio, type StudioOptions } from '../../scripts/vscode/studio';

export type { Studio };
export { until } from '../../scripts/vscode/workbench';

/** Runs `use` in a new window of the shared VS Code, which has the packaged VSIX installed. */
export function inStudio(use: (studio: Studio) => Promise<void>, options: StudioOptions = {}) {
  return withStudio({ server: inject('server'), ...options }, use);
}
