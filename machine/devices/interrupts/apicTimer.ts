/** The local APIC's timer: one-shot, periodic or TSC-deadline. Its input clock runs at 1 GHz. */
import { bitField } from '../../bits';
import type { Clock, Timer } from '../../clock';

export const LVT_MASKED = 1 << 16;

enum TimerMode {
  OneShot,
  Periodic,
  TscDeadline,
}

export class ApicTimer {
  lvt = LVT_MASKED;
  initialCount = 0;
  divideConfiguration = 0;

  private startedAt = 0;
  private deadline = 0;
  private readonly timer: Timer;

  constructor(
    private readonly clock: Clock,
    raise: (vector: number) => void,
  ) {
    this.timer = clock.createTimer(() => {
      this.deadline = 0;
      raise(this.lvt & 0xff);
      this.schedule();
    });
  }

  get currentCount(): number {
    if (this.initialCount === 0) return 0;
    if (this.mode === TimerMode.Periodic) {
      return this.initialCount - (this.elapsed % this.initialCount);
    }
    return Math.max(0, this.initialCount - this.elapsed);
  }

  /** IA32_TSC_DEADLINE, which clears itself on expiry. */
  get tscDeadline(): number {
    return this.deadline > this.clock.now ? this.deadline : 0;
  }

  setTscDeadline(deadline: number): void {
    if (this.mode !== TimerMode.TscDeadline) return;
    this.deadline = deadline;
    this.schedule();
  }

  setLvt(value: number): void {
    const before = this.mode;
    const remaining = this.currentCount;
    this.deadline = this.tscDeadline;
    this.lvt = value;
    if ((before === TimerMode.TscDeadline) !== (this.mode === TimerMode.TscDeadline)) {
      this.initialCount = this.deadline = 0;
    } else if (before !== this.mode) {
      this.resumeFrom(remaining);
    }
    this.schedule();
  }

  setInitialCount(count: number): void {
    if (this.mode === TimerMode.TscDeadline) return;
    this.initialCount = count;
    this.startedAt = this.clock.now;
    this.schedule();
  }

  setDivideConfiguration(value: number): void {
    const remaining = this.currentCount;
    this.divideConfiguration = value & 0b1011;
    this.resumeFrom(remaining);
    this.schedule();
  }

  private get mode(): TimerMode {
    return bitField(this.lvt, 17, 2);
  }

  private get divisor(): number {
    const code = (this.divideConfiguration & 3) | ((this.divideConfiguration & 8) >> 1);
    return 1 << ((code + 1) & 7);
  }

  private get elapsed(): number {
    return Math.floor((this.clock.now - this.startedAt) / this.divisor);
  }

  private resumeFrom(remaining: number): void {
    this.startedAt = this.clock.now - (this.initialCount - remaining) * this.divisor;
  }

  private schedule(): void {
    const remaining = this.currentCount;
    if (this.lvt & LVT_MASKED) this.timer.cancel();
    else if (this.deadline !== 0) this.timer.armAt(this.deadline);
    else if (remaining === 0) this.timer.cancel();
    else this.timer.armAt(this.startedAt + (this.elapsed + remaining) * this.divisor);
  }
}
