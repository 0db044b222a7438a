/**
 * What debuggers and views may ask a running kernel. These functions are called from outside, at
 * any moment, so they must change nothing.
 */
export { keyboard_demand } from '../../drivers/input/keyboard';
export { console_screen, console_text } from '../../drivers/textui/inspect';
export * from '../../mm/inspect';
export { attach_tracer } from '../trace';
export { current_task, interrupts, live_tasks, tasks } from './tasks';
