import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { packFrame, ScreenFeed } from '../../host/screen/feed';
import { unpackFrame, type Frame } from '../../protocol/frame';
import { createDisplay } from './display';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const aWhile = () => vi.advanceTimersByTimeAsync(1000);

/** A machine that sleeps until `draw` is called, or works for ever if `busy`. */
function setUp(busy = false) {
  const display = createDisplay(8, 8);
  const frames: Frame[] = [];
  let waiting: (() => void)[] = [];
  const machine = {
    memory: display.memory,
    activity: busy ? 1 : 0,
    activitySince: (seen: number) =>
      new Promise<void>((resolve) =>
        busy || seen !== machine.activity ? resolve() : waiting.push(resolve),
      ),
  };
  const draw = (color: number) => {
    display.fill(0, 0, 2, 2, color);
    machine.activity += 2;
    waiting.forEach((wake) => wake());
    waiting = [];
  };
  return { feed: new ScreenFeed(machine, (frame) => frames.push(frame)), frames, draw };
}

test('each wish gets one frame, and an idle machine is waited for with no timer', async () => {
  const { feed, frames, draw } = setUp();
  feed.wish({ want: 'whole', running: true });
  draw(1);
  await aWhile();
  expect(frames.map((frame) => frame.whole)).toEqual([true]);

  feed.wish({ want: 'changes', running: true });
  await aWhile();
  feed.wish({ want: 'changes', running: true });
  await aWhile();
  expect(frames).toHaveLength(2);
  expect(vi.getTimerCount()).toBe(0);

  draw(2);
  await aWhile();
  expect(frames.map((frame) => frame.whole)).toEqual([true, false, false]);
});

test.each([
  ['hidden', { want: 'nothing', running: true }],
  ['paused', { want: 'changes', running: false }],
] as const)('a working machine is watched, until it is %s', async (_, wish) => {
  const { feed, frames, draw } = setUp(true);
  feed.wish({ want: 'whole', running: true });
  feed.wish({ want: 'changes', running: true });
  await aWhile();
  expect(vi.getTimerCount()).toBe(1);

  feed.wish(wish);
  await aWhile();
  expect(vi.getTimerCount()).toBe(0);
  draw(1);
  await aWhile();
  expect(frames).toHaveLength(1);
});

test('the last picture is sent whole, but only if someone has watched', () => {
  const { feed, frames } = setUp();
  feed.finish();
  expect(frames).toEqual([]);
  feed.wish({ want: 'whole', running: true });
  feed.wish({ want: 'nothing', running: true });
  feed.finish();
  expect(frames.map((frame) => frame.whole)).toEqual([true, true]);
});

test('a wish that crosses the end of the machine leaves no timer', async () => {
  const { feed } = setUp(true);
  feed.wish({ want: 'whole', running: true });
  feed.finish();
  feed.wish({ want: 'changes', running: true });
  await aWhile();
  expect(vi.getTimerCount()).toBe(0);
});

test('changes reach the page as they left, through JSON', async () => {
  vi.useRealTimers();
  await fc.assert(
    fc.asyncProperty(fc.uint8Array(), fc.nat(3000), async (pattern, repeats) => {
      const runs = Uint8Array.from(Buffer.concat(Array(repeats).fill(pattern)));
      const changes = { width: 8, height: 4, whole: false, scroll: -2, runs };
      const sent = JSON.parse(JSON.stringify(packFrame(changes)));
      const arrived = await unpackFrame(sent);
      expect({ ...arrived, runs: Buffer.compare(arrived.runs, runs) }).toEqual({
        ...changes,
        runs: 0,
      });
    }),
  );
});
