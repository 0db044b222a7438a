/**
 * One step from the picture that the page has to the picture on the machine's display.
 *
 * The page first scrolls its picture, then applies runs that cover its pixels in reading order.
 * A run starts with one byte: its kind in the top two bits and its length in the other six. A
 * length of 0 means that three more bytes hold it. Numbers and colours are little-endian.
 */

export interface Changes {
  readonly width: number;
  readonly height: number;
  /** The frame starts from a black picture, and not from the one before. */
  readonly whole: boolean;
  /** Rows by which the picture moves up, or down if negative. Uncovered rows stay as they were. */
  readonly scroll: number;
  /** Pixels after the last run stay as they were. */
  readonly runs: Uint8Array;
}

/** Changes as they travel. The runs are deflated, as text repeats its letters, and in base64. */
export type Frame = Omit<Changes, 'runs'> & { readonly runs: string };

export async function unpackFrame(frame: Frame): Promise<Changes> {
  const text = atob(frame.runs);
  const deflated = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) deflated[at] = text.charCodeAt(at);
  const { readable, writable } = new DecompressionStream('deflate');
  const writer = writable.getWriter();
  const [runs] = await Promise.all([
    new Response(readable).arrayBuffer(),
    writer.write(deflated),
    writer.close(),
  ]);
  return { ...frame, runs: new Uint8Array(runs) };
}

export enum Run {
  /** The pixels stay as they were. */
  Keep,
  /** Each is like the one above it. */
  Above,
  /** They take the colour in the next three bytes: blue, green, red. */
  NewColor,
  /** They take the colour of the last fill but one. Text is mostly this: ink, paper, ink. */
  OtherColor,
}

export const RUN_KIND_SHIFT = 6;
export const MAX_SHORT_RUN = (1 << RUN_KIND_SHIFT) - 1;

/** Moves a picture as `Changes.scroll` says. */
export function scrollPicture(pixels: Uint32Array | unknown[], width: number, rows: number): void {
  if (rows > 0) pixels.copyWithin(0, rows * width);
  else if (rows < 0) pixels.copyWithin(-rows * width, 0);
}

const OPAQUE_BLACK = 0xff00_0000;

/**
 * Applies changes to a picture whose pixels are the bytes R, G, B, A, as in a canvas.
 * `rowNotes` has an item for each row. It scrolls with its row, and is cleared if that is drawn on.
 */
export function applyChanges(
  pixels: Uint32Array,
  changes: Changes,
  rowNotes: unknown[] = [],
): void {
  const { width, runs } = changes;
  if (changes.whole) {
    pixels.fill(OPAQUE_BLACK);
    rowNotes.fill(undefined);
  }
  scrollPicture(pixels, width, changes.scroll);
  scrollPicture(rowNotes, 1, changes.scroll);

  let next = 0;
  const byte = (): number => runs[next++];
  let color = OPAQUE_BLACK;
  let other = OPAQUE_BLACK;
  let clearedUpTo = 0;
  for (let at = 0; next < runs.length;) {
    const head = byte();
    const kind: Run = head >> RUN_KIND_SHIFT;
    const end = at + (head & MAX_SHORT_RUN || byte() | (byte() << 8) | (byte() << 16));
    if (kind !== Run.Keep && end > clearedUpTo) {
      const endRow = Math.ceil(end / width);
      rowNotes.fill(undefined, Math.floor(at / width), endRow);
      clearedUpTo = endRow * width;
    }
    if (kind === Run.Above) {
      for (; at < end; at += width) pixels.copyWithin(at, at - width, Math.min(at, end - width));
    } else if (kind !== Run.Keep) {
      const fill =
        kind === Run.NewColor ? OPAQUE_BLACK | (byte() << 16) | (byte() << 8) | byte() : other;
      other = color;
      color = fill;
      // Most runs are a stroke of a letter, too short to be worth a call.
      if (end - at > MAX_SHORT_RUN) pixels.fill(color, at, end);
      else while (at < end) pixels[at++] = color;
    }
    at = end;
  }
}
