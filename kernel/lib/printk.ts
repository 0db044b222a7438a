/**
 * The kernel's messages. They never sleep and take no lock, so they work anywhere: before the first
 * driver is up, in an interrupt handler, in a panic. For the formats, see `vsprintf.ts`.
 */
import { console_log } from '../drivers/console';
import { sprintk } from './vsprintf';

export const COLOR_WHITE = 0xffffff;
export const COLOR_BLACK = 0x000000;
export const COLOR_RED = 0xff0000;
export const COLOR_ORANGE = 0xff8000;
export const COLOR_YELLOW = 0xffff00;
export const COLOR_GREEN = 0x00ff00;
export const COLOR_BLUE = 0x0000ff;
export const COLOR_INDIGO = 0x00ffff;
export const COLOR_PURPLE = 0x8000ff;

/** A format, then its arguments. */
type Message = Parameters<typeof sprintk>;

export function printk(...message: Message): void {
  printk_color(COLOR_WHITE, COLOR_BLACK, ...message);
}

/** Colours are 0xRRGGBB. They show on the screen only; COM1 gets the plain text. */
export function printk_color(foreground: number, background: number, ...message: Message): void {
  console_log(sprintk(...message), { foreground, background });
}

/** Prints one labelled line. Like `kwarn` and `kerror`, it adds the newline itself. */
export function kinfo(...message: Message): void {
  print_line(COLOR_GREEN, 'info', message);
}

export function kwarn(...message: Message): void {
  print_line(COLOR_YELLOW, 'warn', message);
}

export function kerror(...message: Message): void {
  print_line(COLOR_RED, 'error', message);
}

function print_line(color: number, label: string, message: Message): void {
  printk_color(color, COLOR_BLACK, '[%s] ', label);
  printk('%s\n', sprintk(...message));
}
