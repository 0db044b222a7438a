/** Makes a traceback's frames clickable, by laying buttons over the pixels that spell them. */
import type { JSX } from 'preact';
import type { SourceLink } from '../../protocol/screen';
import { post } from './channel';

interface LinksProps {
  readonly links: readonly SourceLink[];
  /** The picture's height, and the page's pixels to one of its own. */
  readonly height: number;
  readonly zoom: number;
}

export function Links({ links, height, zoom }: LinksProps): JSX.Element {
  const buttons = links.flatMap((link) => {
    const label = `Open ${link.file}:${link.line}`;
    const boxes = link.boxes.filter((box) => box.y >= 0 && box.y + box.height <= height);
    return boxes.map((box, index) => (
      <button
        key={box.y}
        type="button"
        class="source-link"
        title={label}
        aria-label={label}
        tabIndex={index === 0 ? 0 : -1}
        style={{
          left: box.x * zoom,
          top: box.y * zoom,
          width: box.width * zoom,
          height: box.height * zoom,
        }}
        onClick={() => post({ kind: 'open', link })}
      />
    ));
  });
  return <>{buttons}</>;
}
