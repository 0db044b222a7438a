/** A text with insertions, and the way between places in the two versions. */

export interface Insertion {
  readonly offset: number;
  readonly text: string;
}

/** As in the inspector and in source maps' segments, both count from 0. */
export interface TextPosition {
  readonly line: number;
  readonly column: number;
}

/** How many of the sorted `values` are at most `limit`. */
export function countUpTo(values: readonly number[], limit: number): number {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Lines {
  private readonly starts = [0];

  constructor(text: string) {
    for (let at = 0; (at = text.indexOf('\n', at) + 1) > 0;) this.starts.push(at);
  }

  position(offset: number): TextPosition {
    const line = countUpTo(this.starts, offset) - 1;
    return { line, column: offset - this.starts[line] };
  }

  offset({ line, column }: TextPosition): number {
    return this.starts[line] + column;
  }
}

export class PatchedText {
  readonly text: string;
  private readonly lines: Lines;
  /** Where each insertion went in the original, and where it starts in `text`. */
  private readonly before: number[];
  private readonly after: number[] = [];

  constructor(
    original: string,
    private readonly insertions: readonly Insertion[],
  ) {
    this.before = insertions.map(({ offset }) => offset);
    let [text, copied] = ['', 0];
    for (const insertion of insertions) {
      text += original.slice(copied, insertion.offset);
      this.after.push(text.length);
      text += insertion.text;
      copied = insertion.offset;
    }
    this.text = text + original.slice(copied);
    this.lines = new Lines(this.text);
  }

  /** A place inside an insertion gives the place where it went in. */
  originalOffset(position: TextPosition): number {
    const offset = this.lines.offset(position);
    const index = countUpTo(this.after, offset) - 1;
    if (index < 0) return offset;
    const end = this.after[index] + this.insertions[index].text.length;
    return this.before[index] + Math.max(0, offset - end);
  }

  positionOf(insertion: Insertion): TextPosition {
    return this.lines.position(this.after[this.insertions.indexOf(insertion)]);
  }
}
