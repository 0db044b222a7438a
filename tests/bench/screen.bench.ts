/** The screen from video memory to a page's pixels: frames while text scrolls, and cost when still. */
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { prepareBoot } from '../../host/bootPlan';
import { ScreenFeed } from '../../host/screen/feed';
import { MachineSession } from '../../host/session';
import { applyFrame } from '../../protocol/frame';
import { compile } from '../support/boot';
import { tempFolder } from '../support/tools';

const FLOOD_LINES = 100_000;
const STILL_MS = 3000;

/** Each line of input starts one scene. */
const PROGRAM = `
#include <stdio.h>
#include <unistd.h>
static void scene(int lines, int pause_us) {
    puts("<ready>");
    while (getchar() != '\\n') {}
    for (int n = 0; n < lines; n++) {
        printf("%6d the quick brown fox jumps over the lazy dog %08x\\n", n, n * 2654435761u);
        if (pause_us) usleep(pause_us);
    }
}
int main(void) { scene(${FLOOD_LINES}, 0); scene(300, 10000); scene(0, 0); }
`;

async function main() {
  const add = { [await compile(PROGRAM, '-O2')]: '/scenes' };
  const plan = await prepareBoot({ cwd: tempFolder(), add, init: '/scenes' });
  const session = new MachineSession(plan, { interactive: true });
  const pixels = new Uint32Array(1440 * 900);
  let [frames, bytes] = [0, 0];
  const feed = new ScreenFeed(session, (frame) => {
    const message = JSON.stringify(frame);
    applyFrame(pixels, JSON.parse(message));
    frames++;
    bytes += message.length;
    setImmediate(() => feed.wish({ want: 'changes', running: true }));
  });

  const ready = async () => {
    for (let tail = ''; !tail.includes('<ready>');) {
      tail = tail.slice(-8) + (await once(session, 'serial'))[0];
    }
  };
  const measure = async (name: string, work: () => Promise<unknown>) => {
    await delay(500);
    frames = bytes = 0;
    const [start, cpu] = [performance.now(), process.cpuUsage()];
    await work();
    const seconds = (performance.now() - start) / 1000;
    const { user, system } = process.cpuUsage(cpu);
    const cells = [
      seconds.toFixed(2),
      (frames / seconds).toFixed(1),
      frames ? (bytes / frames / 1024).toFixed(1) : '',
      `${((user + system) / 1e4 / seconds).toFixed(2)}%`,
    ];
    console.log(`| ${name} | ${cells.join(' | ')} |`);
  };
  const scene = () => (session.type('\n'), ready());

  await once(session, 'ready');
  session.powerOn();
  feed.wish({ want: 'whole', running: true });
  await ready();
  console.log('| Screen | Seconds | Frames a second | KiB a frame | CPU, machine included |');
  console.log('|---|--:|--:|--:|--:|');
  await measure(`${FLOOD_LINES.toLocaleString('en')} lines at full speed`, scene);
  await measure('A line every 10 ms', scene);
  await measure('Still', () => delay(STILL_MS));
  await session.stop();
}

void main();
