/** The scrolling grid of frames. Only the rows on view are in the document. */
import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { FRAME_SIZE, type Owner, type PhysicalMap } from '../../protocol/memory';
import { formatBytes } from '../../protocol/units';
import { ownerClass, ownerLabel, ownerMark, physicalHex } from './format';
import { Grid, type Row } from './grid';
import { arrowStep } from './parts';

/** As in memory.css. */
const CELL_PIXELS = 20;
const ADDRESS_PIXELS = 100;
const MIN_COLUMNS = 8;
const MAX_COLUMNS = 64;

interface FrameGridProps {
  readonly map: PhysicalMap;
  readonly framesPerCell: number;
  /** A frame number. */
  readonly selected: number | undefined;
  /** Cells of other owners fade. */
  readonly stressed: (owner: Owner) => boolean;
  readonly onSelect: (frame: number) => void;
  readonly onZoom: (inwards: boolean) => void;
}

export function FrameGrid(props: FrameGridProps): JSX.Element {
  const { map, framesPerCell, selected, onSelect, onZoom } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const [view, setView] = useState({ width: 0, height: 0, top: 0 });
  const measure = (): void => {
    const { clientWidth, clientHeight, scrollTop } = scroller.current!;
    setView({ width: clientWidth, height: clientHeight, top: scrollTop });
  };
  useLayoutEffect(() => {
    const observer = new ResizeObserver(measure);
    observer.observe(scroller.current!);
    return () => observer.disconnect();
  }, []);

  // A power of two keeps the rows' addresses round.
  const fitting = Math.max(MIN_COLUMNS, (view.width - ADDRESS_PIXELS) / CELL_PIXELS);
  const columns = Math.min(MAX_COLUMNS, 2 ** Math.floor(Math.log2(fitting)));
  const grid = useMemo(() => new Grid(map, columns, framesPerCell), [map, columns, framesPerCell]);

  useLayoutEffect(() => {
    if (selected === undefined) return;
    const box = scroller.current!;
    const top = grid.rowOf(selected) * CELL_PIXELS;
    box.scrollTop = Math.min(top, Math.max(box.scrollTop, top + CELL_PIXELS - box.clientHeight));
  }, [selected, columns, framesPerCell, view.height]);

  function onKeyDown(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = arrowStep(event.key, columns);
    if (step !== 0) onSelect(selected === undefined ? 0 : moved(grid, selected, step));
    else if (['+', '=', '-'].includes(event.key)) onZoom(event.key !== '-');
    else return;
    event.preventDefault();
  }

  const firstRow = Math.floor(view.top / CELL_PIXELS);
  const rows = grid.rows.slice(firstRow, firstRow + Math.ceil(view.height / CELL_PIXELS) + 1);
  return (
    <div
      ref={scroller}
      class="frame-grid"
      role="application"
      aria-label="Frames of physical memory. Arrow keys choose one; plus and minus zoom."
      tabIndex={0}
      onScroll={measure}
      onKeyDown={onKeyDown}
    >
      <div
        aria-hidden="true"
        style={{ height: grid.rows.length * CELL_PIXELS, paddingTop: firstRow * CELL_PIXELS }}
      >
        {rows.map((row) => (
          <GridRow key={row.first} {...props} grid={grid} row={row} />
        ))}
      </div>
    </div>
  );
}

/** The frame `step` cells away. A folded row is crossed in one step. */
function moved(grid: Grid, from: number, step: number): number {
  const row = grid.rows[grid.rowOf(from)];
  let to = from - (from % grid.framesPerCell) + step * grid.framesPerCell;
  if (row?.folded !== undefined) to = step > 0 ? row.end : row.first - grid.framesPerCell;
  return to >= 0 && to < grid.frameCount ? grid.cellAt(to).frame : from;
}

function GridRow(props: FrameGridProps & { grid: Grid; row: Row }): JSX.Element {
  const { grid, row, selected, stressed, onSelect } = props;
  const folded = row.folded !== undefined;
  const span = folded ? row.end - row.first : grid.framesPerCell;
  const cells = folded ? [{ owner: row.folded, frame: row.first }] : grid.cellsOf(row);

  return (
    <div class="row">
      <span class="address mono muted">{physicalHex(row.first * FRAME_SIZE)}</span>
      {cells.map((cell, column) => {
        const owner = grid.map.owners[cell.owner];
        const first = row.first + column * span;
        const chosen = selected !== undefined && selected >= first && selected < first + span;
        const label = `${ownerLabel(owner)}, ${formatBytes(span * FRAME_SIZE)}`;
        return (
          <span
            class={`cell ${ownerClass(owner)} ${chosen ? 'chosen' : ''} ${stressed(owner) ? '' : 'faded'}`}
            style={{ flexGrow: folded ? grid.columns : 1 }}
            title={`${physicalHex(cell.frame * FRAME_SIZE)}: ${ownerLabel(owner)}`}
            onClick={() => onSelect(cell.frame)}
          >
            {folded ? label : ownerMark(owner)}
          </span>
        );
      })}
      {!folded && cells.length < grid.columns && (
        <span style={{ flexGrow: grid.columns - cells.length }} />
      )}
    </div>
  );
}
