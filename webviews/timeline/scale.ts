/**
 * The horizontal axis. A machine at a prompt works for microseconds and idles for seconds, so the
 * axis can fold each idle stretch into a narrow band. A "place" is a time on that folded axis.
 */
import type { Timeline } from '../../protocol/timeline';

export type Range = readonly [from: number, to: number];

/** A shorter pause is part of the work: a disk answering, say. */
const MIN_IDLE_NS = 1_000_000;
/** The folded stretches together take about this much of the whole axis. */
const IDLE_SHARE = 0.15;
const MIN_VISIBLE_NS = 50;

export interface Scale {
  /** The folded stretches, as times. */
  readonly folds: readonly Range[];
  /** The whole timeline, as places. */
  readonly whole: Range;
  place(time: number): number;
  time(place: number): number;
}

export function createScale(timeline: Timeline, foldIdle: boolean): Scale {
  const folds = foldIdle ? idleStretches(timeline) : [];
  const idle = folds.reduce((sum, [from, to]) => sum + to - from, 0);
  const busy = timeline.end - timeline.start - idle;
  const foldWidth = Math.max(1, Math.min(MIN_IDLE_NS, (busy * IDLE_SHARE) / folds.length));

  const times = [timeline.start];
  const places = [0];
  const extend = (time: number, width = time - times[times.length - 1]): void => {
    places.push(places[places.length - 1] + width);
    times.push(time);
  };
  for (const [from, to] of folds) {
    extend(from);
    extend(to, foldWidth);
  }
  extend(Math.max(timeline.end, timeline.start + MIN_VISIBLE_NS));
  return {
    folds,
    whole: [0, places[places.length - 1]],
    place: (time) => interpolate(times, places, time),
    time: (place) => interpolate(places, times, place),
  };
}

/** Shrinks or grows `range` around the point `pivot` (0 to 1) of it, within `whole`. */
export function zoomed([from, to]: Range, whole: Range, factor: number, pivot = 0.5): Range {
  const width = Math.max(MIN_VISIBLE_NS, (to - from) / factor);
  return within(from + (to - from - width) * pivot, width, whole);
}

/** Moves `range` by a share of its width, within `whole`. */
export function panned([from, to]: Range, whole: Range, share: number): Range {
  return within(from + (to - from) * share, to - from, whole);
}

function within(from: number, width: number, whole: Range): Range {
  if (width >= whole[1] - whole[0]) return whole;
  const start = Math.min(Math.max(from, whole[0]), whole[1] - width);
  return [start, start + width];
}

function idleStretches({ lanes, start }: Timeline): Range[] {
  const work = lanes
    .flatMap((lane) => lane.spans)
    .filter((span) => span.kind === 'running' || span.kind === 'interrupt')
    .sort((a, b) => a.start - b.start);
  const stretches: Range[] = [];
  // Before the first task the kernel is booting, which is work too.
  let busyUntil = work.at(0)?.start ?? start;
  for (const span of work) {
    if (span.start - busyUntil >= MIN_IDLE_NS) stretches.push([busyUntil, span.start]);
    busyUntil = Math.max(busyUntil, span.end);
  }
  return stretches;
}

/** The line through the points (xs[i], ys[i]), at `x`. Beyond its ends it has a slope of 1. */
function interpolate(xs: readonly number[], ys: readonly number[], x: number): number {
  let low = 0;
  for (let high = xs.length - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    if (xs[middle] <= x) low = middle;
    else high = middle - 1;
  }
  const inside = x >= xs[0] && low < xs.length - 1;
  const slope = inside ? (ys[low + 1] - ys[low]) / (xs[low + 1] - xs[low]) : 1;
  return ys[low] + (x - xs[low]) * slope;
}
