/** The timeline in the Chrome Trace Event format, which Perfetto opens. */
import * as fs from 'node:fs';
import { laneTitle, type Lane, type Span, type Timeline } from '../../protocol/timeline';
import { attempt } from '../errors';

/** How many events `--trace` keeps. */
export const FILE_TRACE_EVENTS = 2 ** 18;

/** The spans of one thread must nest, and a call can outlast a state; so each has its own. */
const STATE_THREAD = 1;
const WORK_THREAD = 2;

export function writeChromeTrace(file: string, timeline: Timeline): void {
  attempt(`write ${file}`, () => fs.writeFileSync(file, chromeTrace(timeline)));
}

export function chromeTrace({ lanes, dropped }: Timeline): string {
  const events = lanes.flatMap(laneEvents).map((event) => JSON.stringify(event));
  // No `displayTimeUnit`: some versions of Perfetto take it for the unit of the timestamps.
  const head = `"otherData":{"droppedEvents":${dropped}}`;
  return `{${head},"traceEvents":[\n${events.join(',\n')}\n]}\n`;
}

/** A lane is a process of the trace. Guest pids are used again, so its number is its own. */
function laneEvents(lane: Lane, index: number): object[] {
  const pid = index + 1;
  const tid = (thread: number): number => pid * 10 + thread;
  const label = (name: string, thread: number, text: string): object => ({
    ph: 'M',
    name,
    pid,
    tid: tid(thread),
    args: { name: text },
  });
  const isTask = lane.pid !== undefined;
  return [
    label('process_name', WORK_THREAD, laneTitle(lane)),
    label('thread_name', WORK_THREAD, isTask ? 'calls and faults' : 'handlers'),
    ...(isTask ? [label('thread_name', STATE_THREAD, 'state')] : []),
    ...lane.spans.map((span) => ({ ...spanEvent(span), pid, tid: tid(threadOf(span)) })),
  ];
}

function threadOf({ kind }: Span): number {
  return kind === 'running' || kind === 'ready' || kind === 'waiting' ? STATE_THREAD : WORK_THREAD;
}

/** The format counts in microseconds. */
function spanEvent({ kind, name, start, end, detail, result, source }: Span): object {
  const args = { detail, result, source: source && `${source.file}:${source.line}` };
  return { ph: 'X', cat: kind, name, ts: start / 1000, dur: (end - start) / 1000, args };
}
