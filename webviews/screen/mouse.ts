/** Turns the pointer's positions into what a PS/2 mouse reports: movements and buttons. */
import { post } from './channel';

/** Left, right and middle have the same bits in the browser and on the machine. */
const BUTTON_MASK = 0b111;

export class Mouse {
  /** Where the pointer last was, in the machine's pixels. */
  private last: { x: number; y: number } | undefined;
  /** Movement too small to have been sent yet. */
  private owed = { x: 0, y: 0 };
  private buttons = 0;

  /** `scale` is the machine's pixels to one of the page's. */
  report(event: PointerEvent, scale: number): void {
    const here = { x: event.clientX * scale, y: event.clientY * scale };
    if (document.pointerLockElement) {
      this.owed.x += event.movementX * scale;
      this.owed.y += event.movementY * scale;
    } else if (this.last) {
      this.owed.x += here.x - this.last.x;
      this.owed.y += here.y - this.last.y;
    }
    this.last = here;
    this.send(event.buttons & BUTTON_MASK);
  }

  /** The screen has lost the focus, and will not hear of a button being let go. */
  release(): void {
    this.last = undefined;
    this.send(0);
  }

  private send(buttons: number): void {
    const [dx, dy] = [Math.round(this.owed.x), Math.round(this.owed.y)];
    if (dx === 0 && dy === 0 && buttons === this.buttons) return;
    this.owed = { x: this.owed.x - dx, y: this.owed.y - dy };
    this.buttons = buttons;
    post({ kind: 'input', events: [{ kind: 'mouse', dx, dy, buttons }] });
  }
}
