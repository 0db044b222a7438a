/** An interrupt wire. `true` means asserted, whichever voltage that would be. */
export class IrqLine {
  /** How often the line has been asserted. */
  count = 0;
  private level = false;

  constructor(
    readonly name: string,
    private readonly changed: (level: boolean) => void,
  ) {}

  set(level: boolean): void {
    if (level === this.level) return;
    this.level = level;
    if (level) this.count++;
    this.changed(level);
  }

  pulse(): void {
    this.set(true);
    this.set(false);
  }
}
