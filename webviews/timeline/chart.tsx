/** The lanes on a canvas, with the mouse and keys that move around them. */
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { describeSpan } from '../../protocol/timeline';
import {
  AXIS_HEIGHT,
  draw,
  itemAt,
  LANE_HEIGHT,
  plotWidth,
  TITLE_WIDTH,
  type Picture,
} from './draw';
import type { Item } from './filter';
import { panned, zoomed, type Range } from './scale';
import { formatLength } from './units';

export const ZOOM_STEP = 2;
const PAN_STEP = 0.2;
const WHEEL_PIXELS_PER_DOUBLING = 150;
/** A press that moves less than this is a click. */
const DRAG_THRESHOLD = 3;

interface ChartProps extends Pick<Picture, 'lanes' | 'scale' | 'range' | 'selected'> {
  readonly onRange: (range: Range) => void;
  readonly onSelect: (item: Item | undefined) => void;
  readonly onOpen: (item: Item) => void;
}

export function Chart(props: ChartProps): JSX.Element {
  const { range, scale, onRange } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  const drag = useRef<{ x: number; range: Range; moved: boolean }>();
  const [box, setBox] = useState({ width: 0, height: 0, scrollTop: 0 });
  const picture: Picture = { ...props, ...box };

  function measure(): void {
    const { clientWidth: width, clientHeight: height, scrollTop } = scroller.current!;
    setBox({ width, height, scrollTop });
  }

  useEffect(() => {
    const resizes = new ResizeObserver(measure);
    resizes.observe(scroller.current!);
    // A canvas does not follow the theme by itself.
    const themes = new MutationObserver(measure);
    themes.observe(document.documentElement, { attributes: true });
    return () => [resizes, themes].forEach((observer) => observer.disconnect());
  }, []);
  useLayoutEffect(() => draw(canvas.current!, picture));

  function onWheel(event: WheelEvent): void {
    // Over the titles the wheel scrolls the lanes.
    if (event.offsetX < TITLE_WIDTH) return;
    event.preventDefault();
    const width = plotWidth(box.width);
    if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      return onRange(panned(range, scale.whole, (event.deltaX || event.deltaY) / width));
    }
    const factor = 2 ** (-event.deltaY / WHEEL_PIXELS_PER_DOUBLING);
    onRange(zoomed(range, scale.whole, factor, (event.offsetX - TITLE_WIDTH) / width));
  }

  function onPointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    canvas.current!.setPointerCapture(event.pointerId);
    drag.current = { x: event.offsetX, range, moved: false };
  }

  function onPointerMove({ offsetX, offsetY }: PointerEvent): void {
    const start = drag.current;
    if (start) {
      start.moved ||= Math.abs(offsetX - start.x) > DRAG_THRESHOLD;
      const share = (start.x - offsetX) / plotWidth(box.width);
      if (start.moved) onRange(panned(start.range, scale.whole, share));
      return;
    }
    const span = itemAt(picture, offsetX, offsetY)?.span;
    canvas.current!.title = span ? `${describeSpan(span)}\n${formatLength(span)}` : '';
    canvas.current!.style.cursor = span ? 'pointer' : '';
  }

  function onPointerUp({ offsetX, offsetY }: PointerEvent): void {
    if (drag.current?.moved === false) props.onSelect(itemAt(picture, offsetX, offsetY));
    drag.current = undefined;
  }

  function onDoubleClick({ offsetX, offsetY }: MouseEvent): void {
    const item = itemAt(picture, offsetX, offsetY);
    if (item) props.onOpen(item);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const moves: Record<string, Range | undefined> = {
      ArrowLeft: panned(range, scale.whole, -PAN_STEP),
      ArrowRight: panned(range, scale.whole, PAN_STEP),
      '+': zoomed(range, scale.whole, ZOOM_STEP),
      '=': zoomed(range, scale.whole, ZOOM_STEP),
      '-': zoomed(range, scale.whole, 1 / ZOOM_STEP),
      '0': scale.whole,
    };
    const next = moves[event.key];
    if (!next || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    onRange(next);
  }

  return (
    <div
      class="chart"
      ref={scroller}
      tabIndex={0}
      role="application"
      aria-label="Timeline chart. Plus and minus zoom, left and right pan. The table lists its events."
      onScroll={measure}
      onKeyDown={onKeyDown}
    >
      <div style={{ height: AXIS_HEIGHT + props.lanes.length * LANE_HEIGHT }}>
        <canvas
          ref={canvas}
          style={{ width: box.width, height: box.height }}
          onWheel={onWheel}
          onPointerDown={onPointerDown}
          onPointerMove={onPointerMove}
          onPointerUp={onPointerUp}
          onDblClick={onDoubleClick}
        />
      </div>
    </div>
  );
}
