/** What the kernel shows to the world outside it. The story starts in init/main.ts. */
export { start_kernel } from './init/main';
export * as inspect from './debug/inspect';
