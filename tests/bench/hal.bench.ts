/** What each kind of HAL call costs the host, with the machine's checks off and on. */
import { onPc, type Pc } from '../machine/rig';

const RAM = 0x200_0000;
const CALLS: Record<string, [count: number, call: (pc: Pc, i: number) => unknown]> = {
  cli: [5e6, ({ hal }) => hal.cli()],
  read32: [5e6, ({ hal }, i) => hal.read32(RAM + 4 * (i & 0xffff))],
  write32: [5e6, ({ hal }, i) => hal.write32(RAM + 4 * (i & 0xffff), i)],
  read64: [2e6, ({ hal }, i) => hal.read64(RAM + 8 * (i & 0xffff))],
  'stosb of 4 KiB': [2e5, ({ hal }, i) => hal.stosb(RAM + 4096 * (i & 63), 0, 4096)],
  'movsb of 4 KiB': [2e5, ({ hal }, i) => hal.movsb(RAM + 4096 * (i & 63), RAM + 2 ** 20, 4096)],
  'inb from the UART': [2e6, ({ hal }) => hal.inb(0x3fd)],
  'read32 from the HPET': [2e6, ({ hal }) => hal.read32(0xfed0_00f0)],
  'a self-IPI, its handler and EOI': [
    2e5,
    ({ hal }) => (hal.write32(0xfee0_0300, 0x4_0050), hal.pause()),
  ],
};

/** The best of three runs, in nanoseconds a call. */
function measure(checks: boolean, count: number, call: (pc: Pc, i: number) => unknown) {
  let best = Infinity;
  onPc(
    (pc) => {
      pc.vectors[0x50] = () => pc.eoi();
      pc.hal.sti();
      for (let run = 0; run < 3; run++) {
        const start = performance.now();
        for (let i = 0; i < count; i++) call(pc, i);
        best = Math.min(best, ((performance.now() - start) * 1e6) / count);
      }
    },
    { checks, cpus: 2 },
  );
  return `${best.toFixed(0)} ns`;
}

const rows = Object.entries(CALLS);
const [plain, checked] = [false, true].map((checks) =>
  rows.map(([, row]) => measure(checks, ...row)),
);
console.log('| HAL call | Checks off | Checks on |\n|---|---|---|');
rows.forEach(([name], i) => console.log(`| ${name} | ${plain[i]} | ${checked[i]} |`));
