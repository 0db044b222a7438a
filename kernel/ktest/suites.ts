/** Every suite, in the order in which they run. */
import type { KtestSuite } from './ktest';

export const suites: readonly KtestSuite[] = [];
