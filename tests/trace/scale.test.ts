import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Lane, Span } from '../../protocol/timeline';
import { filterLanes } from '../../webviews/timeline/filter';
import { createScale, panned, zoomed } from '../../webviews/timeline/scale';
import { formatDuration, formatTime } from '../../webviews/timeline/units';

const bursts = fc.array(fc.tuple(fc.integer({ min: 1, max: 1e5 }), fc.nat(5e9)), { minLength: 1 });

function timelineOf(workAndIdle: [number, number][]) {
  let time = 0;
  const spans = workAndIdle.map(([work, idle]): Span => {
    const start = time;
    time += work + idle;
    return { kind: 'running', name: 'running', start, end: start + work };
  });
  return { start: 0, end: spans.at(-1)!.end, dropped: 0, lanes: [{ name: 'a', boot: 1, spans }] };
}

test('folding idle time keeps work at its true length and most of the axis', () => {
  fc.assert(
    fc.property(bursts, (script) => {
      const timeline = timelineOf(script.map(([work, idle]) => [work + 100, idle + 1e6]));
      const scale = createScale(timeline, true);
      let work = 0;
      for (const { start, end } of timeline.lanes[0].spans) {
        expect(scale.place(end) - scale.place(start)).toBeCloseTo(end - start, 3);
        expect(scale.time(scale.place(start + 1))).toBeCloseTo(start + 1, 2);
        work += end - start;
      }
      expect(work / scale.whole[1]).toBeGreaterThan(0.8);
    }),
  );
});

test('zooming keeps the pivot still, and nothing leaves the timeline', () => {
  const whole = [0, 1000] as const;
  expect(zoomed(whole, whole, 4, 0.2)).toEqual([150, 400]);
  expect(zoomed([150, 400], whole, 0.1)).toBe(whole);
  expect(zoomed([150, 400], whole, 1e9, 0)).toEqual([150, 200]);
  expect(panned([150, 400], whole, -1)).toEqual([0, 250]);
  expect(panned([150, 400], whole, 9)).toEqual([750, 1000]);
});

test("a filter's words may match the lane or the span", () => {
  const open = (result: string): Span => ({
    kind: 'syscall',
    name: 'open',
    detail: '',
    result,
    start: 0,
    end: 1,
  });
  const lanes: Lane[] = [
    { pid: 1, name: 'shell.elf', boot: 1, spans: [open('3'), open('ENOENT')] },
    { pid: 4, name: 'cat.elf', boot: 1, spans: [open('ENOENT')] },
  ];
  expect(filterLanes(lanes, ' Shell  enoent', [])).toEqual([
    { ...lanes[0], spans: [open('ENOENT')] },
  ]);
  expect(filterLanes(lanes, '', [])).toEqual(lanes);
  expect(filterLanes(lanes, '', ['syscall'])).toEqual([]);
});

test('times read in groups of three', () => {
  expect(formatTime(1_234_567_890)).toBe('1.234\u202f567\u202f890 s');
  expect(formatTime(1_234_000_000, 1e6)).toBe('1.234 s');
  expect([12, 1500, 2e9].map(formatDuration)).toEqual(['12 ns', '1.5 µs', '2 s']);
});
