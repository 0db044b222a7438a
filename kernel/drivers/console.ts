/**
 * The console's output side: everything printed goes both to COM1 and to the screen.
 *
 *     printk ───────────► console_log ───┬─► uart_write
 *     write, put_string ─► console_write ┴─► textui ─► video memory
 *
 * COM1 comes first and needs nothing, so even a kernel that breaks its screen can say why.
 */
import { local_irq_restore, local_irq_save } from '../arch/irq';
import { utf8_encode } from '../lib/utf8';
import { textui_flush, textui_log, textui_take_screen, textui_write } from './textui/textui';
import type { Colors } from './textui/pen';
import { uart_write } from './uart';

/** Screen work that has to wait: for `console_attach_screen`, or for the work under way. */
const backlog: (() => void)[] = [];
let screen: 'not yet' | 'absent' | 'idle' | 'busy' = 'not yet';

/** Prints a message of the kernel's, and shows it before returning. */
export function console_log(text: string, colors: Colors): void {
  output(utf8_encode(text), () => textui_log(text, colors));
}

/** Prints a program's output. A character or an escape sequence may span two calls. */
export function console_write(bytes: Uint8Array, colors: Colors): void {
  output(bytes, () => textui_write(bytes, colors));
}

/** Says whether textui could start. If so, what was printed until now appears on the screen. */
export function console_attach_screen(present: boolean): void {
  screen = present ? 'idle' : 'absent';
  console_flush();
}

/** Brings the screen up to date, for a machine that is about to stop. */
export function console_flush(): void {
  console_run(textui_flush);
}

/** Makes the coming messages visible, whoever had the screen and whatever it was doing. */
export function console_panic(): void {
  if (screen === 'busy') screen = 'idle';
  console_run(textui_take_screen);
}

/**
 * Runs `work` on the screen, with interrupts off. A lock would deadlock a message printed from
 * within the screen's own code, or by its page fault; such a message joins the backlog instead.
 */
export function console_run(work: () => void): void {
  if (screen === 'absent') return;
  const were_enabled = local_irq_save();
  backlog.push(work);
  if (screen === 'idle') {
    screen = 'busy';
    while (backlog.length > 0) backlog.shift()?.();
    screen = 'idle';
  }
  local_irq_restore(were_enabled);
}

/** With interrupts off throughout, COM1 and the screen get messages in the same order. */
function output(bytes: Uint8Array, draw: () => void): void {
  const were_enabled = local_irq_save();
  uart_write(bytes);
  console_run(draw);
  local_irq_restore(were_enabled);
}
