/**
 * The 8042 controller, with the PS/2 keyboard on its first port and the mouse on its second.
 *
 * Both devices' bytes come through one data register; the status register says whose is waiting.
 * The controller translates the keyboard's scan code set 2 into set 1.
 */
import { inb, outb } from '@dragonos/hal';
import { request_isa_irq } from '../../arch/ioapic';
import { kwarn } from '../../lib/printk';
import { poll_until } from '../registers';
import { keyboard_scancode } from './keyboard';
import { mouse_receive } from './mouse';

const DATA_PORT = 0x60;
const STATUS_PORT = 0x64;
const COMMAND_PORT = 0x64;
const KEYBOARD_IRQ = 1;
const MOUSE_IRQ = 12;

const STATUS_OUTPUT_FULL = 1 << 0;
const STATUS_INPUT_FULL = 1 << 1;
const STATUS_FROM_MOUSE = 1 << 5;

const COMMAND_WRITE_CONFIG = 0x60;
const COMMAND_WRITE_TO_MOUSE = 0xd4;
const COMMAND_PULSE_RESET = 0xfe;

const CONFIG_KEYBOARD_IRQ = 1 << 0;
const CONFIG_MOUSE_IRQ = 1 << 1;
const CONFIG_SYSTEM_FLAG = 1 << 2;
const CONFIG_KEYBOARD_OFF = 1 << 4;
const CONFIG_TRANSLATE = 1 << 6;

const MOUSE_ENABLE_REPORTING = 0xf4;
const MOUSE_SET_DEFAULTS = 0xf6;
const DEVICE_ACK = 0xfa;

const TIMEOUT_US = 20_000;

export function i8042_init(): void {
  // With the keyboard held off and no interrupts, the only bytes to come are the mouse's answers.
  write_config(CONFIG_KEYBOARD_OFF);
  i8042_interrupt();
  if (!mouse_command(MOUSE_SET_DEFAULTS) || !mouse_command(MOUSE_ENABLE_REPORTING)) {
    kwarn('i8042: no mouse answers');
  }

  request_isa_irq(KEYBOARD_IRQ, 'ps2 keyboard', i8042_interrupt);
  request_isa_irq(MOUSE_IRQ, 'ps2 mouse', i8042_interrupt);
  write_config(CONFIG_KEYBOARD_IRQ | CONFIG_MOUSE_IRQ);
}

/** One of the controller's outputs is wired to the processor's reset pin. */
export function i8042_reset_machine(): void {
  send(COMMAND_PORT, COMMAND_PULSE_RESET);
}

function i8042_interrupt(): void {
  for (let status = inb(STATUS_PORT); status & STATUS_OUTPUT_FULL; status = inb(STATUS_PORT)) {
    const byte = inb(DATA_PORT);
    if (status & STATUS_FROM_MOUSE) mouse_receive(byte);
    else keyboard_scancode(byte);
  }
}

function write_config(bits: number): void {
  send(COMMAND_PORT, COMMAND_WRITE_CONFIG);
  send(DATA_PORT, CONFIG_SYSTEM_FLAG | CONFIG_TRANSLATE | bits);
}

function mouse_command(command: number): boolean {
  send(COMMAND_PORT, COMMAND_WRITE_TO_MOUSE);
  send(DATA_PORT, command);
  const answered = poll_until(() => (inb(STATUS_PORT) & STATUS_OUTPUT_FULL) !== 0, TIMEOUT_US);
  return answered && inb(DATA_PORT) === DEVICE_ACK;
}

function send(port: number, byte: number): void {
  poll_until(() => !(inb(STATUS_PORT) & STATUS_INPUT_FULL), TIMEOUT_US);
  outb(port, byte);
}
