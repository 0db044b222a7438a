/**
 * The screen manager. A framework is anything that draws on the whole screen, such as textui or
 * /dev/char/fb0. Many may be registered, and one at a time is enabled; the others must not draw.
 */
import { EBUSY, EEXIST, ENOENT, type Errno } from '../../lib/errno';

export interface ScreenFramework {
  readonly name: string;
  /** The screen is now this framework's. Video memory holds whatever the last one left there. */
  enable(): void;
}

const frameworks = new Set<ScreenFramework>();
let enabled: ScreenFramework | null = null;

/** The first framework to register gets the screen. */
export function scm_register(framework: ScreenFramework): 0 | Errno {
  if (frameworks.has(framework)) return EEXIST;
  frameworks.add(framework);
  return enabled ? 0 : scm_framework_enable(framework);
}

export function scm_unregister(framework: ScreenFramework): 0 | Errno {
  if (framework === enabled) return EBUSY;
  return frameworks.delete(framework) ? 0 : ENOENT;
}

export function scm_framework_enable(framework: ScreenFramework): 0 | Errno {
  if (!frameworks.has(framework)) return ENOENT;
  if (framework !== enabled) {
    enabled = framework;
    framework.enable();
  }
  return 0;
}

export function scm_is_enabled(framework: ScreenFramework): boolean {
  return framework === enabled;
}
