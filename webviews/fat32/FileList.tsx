import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { FileList as Files, VolumeSummary } from '../../protocol/fat32';
import { formatBytes } from '../../protocol/units';
import { post, useMessages, type Select } from './channel';
import { Swatch } from './Swatch';

interface Props {
  readonly volume: VolumeSummary;
  readonly selected?: string;
  readonly select: Select;
}

export function FileList({ volume, selected, select }: Props): JSX.Element {
  const [filter, setFilter] = useState('');
  const [{ rows, total }, setFiles] = useState<Pick<Files, 'rows' | 'total'>>({
    rows: [],
    total: 0,
  });
  useMessages((message) => message.kind === 'files' && setFiles(message));
  useEffect(() => post({ kind: 'files', filter }), [volume, filter]);

  const current = rows.findIndex((row) => row.path === selected);
  useEffect(
    () => document.getElementById(`file-${current}`)?.scrollIntoView({ block: 'nearest' }),
    [current],
  );

  const onKeyDown = (event: KeyboardEvent): void => {
    const next = { ArrowUp: current - 1, ArrowDown: current + 1, Home: 0, End: rows.length - 1 }[
      event.key
    ];
    if (next === undefined) return;
    event.preventDefault();
    if (next in rows) select({ kind: 'file', path: rows[next].path });
  };

  return (
    <div class="files">
      <input
        type="text"
        aria-label="Filter the files"
        placeholder="Filter by path"
        value={filter}
        onInput={(event) => setFilter(event.currentTarget.value)}
      />
      <div
        role="listbox"
        aria-label="Files"
        aria-activedescendant={current < 0 ? undefined : `file-${current}`}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        {rows.map((row, i) => (
          <div
            key={i}
            id={`file-${i}`}
            role="option"
            aria-selected={i === current}
            title={row.path}
            onClick={() => select({ kind: 'file', path: row.path })}
          >
            <Swatch owner={row} />
            <span class="path">{row.path}</span>
            <span class="size">
              {row.isDamaged ? 'damaged' : row.isFolder ? '' : formatBytes(row.size)}
            </span>
          </div>
        ))}
      </div>
      {total > rows.length && <p class="muted">{total - rows.length} more; filter to see them.</p>}
    </div>
  );
}
