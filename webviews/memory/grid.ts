/** Lays physical memory out in rows of cells. A long stretch with one owner folds into one row. */
import type { PhysicalMap } from '../../protocol/memory';

const MIN_ROWS_TO_FOLD = 2;

export interface Cell {
  /** An index into the map's owners. */
  readonly owner: number;
  /** That owner's first frame in the cell. */
  readonly frame: number;
}

/** The frames [first, end). */
export interface Row {
  readonly first: number;
  readonly end: number;
  /** The only owner, if the row is folded. */
  readonly folded?: number;
}

export class Grid {
  readonly rows: Row[] = [];
  readonly frameCount: number;
  /** The frame after each run. */
  private readonly runEnds: number[] = [];

  constructor(
    readonly map: PhysicalMap,
    readonly columns: number,
    readonly framesPerCell: number,
  ) {
    let frames = 0;
    for (const [, count] of map.runs) this.runEnds.push((frames += count));
    this.frameCount = frames;

    const perRow = columns * framesPerCell;
    for (let first = 0; first < frames; first = this.rows[this.rows.length - 1].end) {
      const run = this.runAt(first);
      const wholeRows = Math.floor((this.runEnds[run] - first) / perRow);
      this.rows.push(
        wholeRows >= MIN_ROWS_TO_FOLD
          ? { first, end: first + wholeRows * perRow, folded: map.runs[run][0] }
          : { first, end: Math.min(first + perRow, frames) },
      );
    }
  }

  rowOf(frame: number): number {
    return this.rows.findIndex((row) => frame < row.end);
  }

  cellsOf({ first, end }: Row): Cell[] {
    const count = Math.ceil((end - first) / this.framesPerCell);
    return Array.from({ length: count }, (_, i) => this.cellAt(first + i * this.framesPerCell));
  }

  /** A cell shows whoever has most of it, and is free only if all of it is. */
  cellAt(first: number): Cell {
    const end = Math.min(first + this.framesPerCell, this.frameCount);
    const shares = new Map<number, Cell & { weight: number }>();
    for (let run = this.runAt(first), frame = first; frame < end; frame = this.runEnds[run++]) {
      const owner = this.map.runs[run][0];
      const share = shares.get(owner) ?? { owner, frame, weight: 0 };
      if (this.map.owners[owner].kind !== 'free') {
        share.weight += Math.min(this.runEnds[run], end) - frame;
      }
      shares.set(owner, share);
    }
    return [...shares.values()].reduce((best, share) =>
      share.weight > best.weight ? share : best,
    );
  }

  private runAt(frame: number): number {
    let [low, high] = [0, this.runEnds.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.runEnds[middle] > frame) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
