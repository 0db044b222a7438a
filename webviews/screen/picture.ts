/** The machine's picture at its own size, and how to draw it sharply at any other. */
import { applyFrame, type Frame } from '../../protocol/frame';

export class Picture {
  private readonly canvas = document.createElement('canvas');
  private readonly enlarged = document.createElement('canvas');
  private image: ImageData | undefined;

  /** Changes that were meant for an earlier page are passed over. */
  apply(frame: Frame): boolean {
    if (frame.whole) {
      this.image = new ImageData(frame.width, frame.height);
      resize(this.canvas, frame.width, frame.height);
    }
    if (!this.image) return false;
    applyFrame(new Uint32Array(this.image.data.buffer), frame);
    context(this.canvas).putImageData(this.image, 0, 0);
    return true;
  }

  /**
   * Fills `target`. Stretching with smoothing blurs, and without it makes strokes uneven; so the
   * picture is enlarged by a whole number without, and only then shrunk to fit with.
   */
  drawTo(target: HTMLCanvasElement): void {
    const factor = Math.ceil(target.width / this.canvas.width);
    if (target.width === factor * this.canvas.width) return stretch(this.canvas, target, false);
    if (factor === 1) return stretch(this.canvas, target, true);
    resize(this.enlarged, factor * this.canvas.width, factor * this.canvas.height);
    stretch(this.canvas, this.enlarged, false);
    stretch(this.enlarged, target, true);
  }

  /** In base64. */
  png(): string {
    return this.canvas.toDataURL('image/png').split(',')[1];
  }
}

function context(canvas: HTMLCanvasElement): CanvasRenderingContext2D {
  return canvas.getContext('2d', { alpha: false })!;
}

/** Setting a canvas's size clears it, even if the size is the same. */
function resize(canvas: HTMLCanvasElement, width: number, height: number): void {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}

function stretch(from: HTMLCanvasElement, to: HTMLCanvasElement, smooth: boolean): void {
  const pen = context(to);
  pen.imageSmoothingEnabled = smooth;
  // Plain interpolation is quicker and crisper, but below half size it skips pixels.
  pen.imageSmoothingQuality = 2 * to.width < from.width ? 'high' : 'low';
  pen.drawImage(from, 0, 0, to.width, to.height);
}
