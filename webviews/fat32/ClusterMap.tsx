/** The volume as a grid of cells, each one cluster or, zoomed out, several. */
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import {
  MAP_CELLS,
  MAP_COLUMNS,
  type ClusterMap as MapData,
  type MapWindow,
  type VolumeSummary,
} from '../../protocol/fat32';
import { IconButton } from '../shared/controls';
import { post, useMessages, type Select } from './channel';
import { count } from './format';
import { Legend, lookOf } from './Swatch';

const FIRST_CLUSTER = 2;
const KEY_STEPS: Record<string, number | undefined> = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowUp: -MAP_COLUMNS,
  ArrowDown: MAP_COLUMNS,
  PageUp: -MAP_CELLS,
  PageDown: MAP_CELLS,
};

/** The window with cells of `span` clusters that holds `cluster`. */
function windowAt(cluster: number, span: number): MapWindow {
  return { first: cluster - (cluster % (span * MAP_CELLS)), span };
}

/** The smallest cells with which one window reaches `cluster`. */
function spanToReach(cluster: number): number {
  return 2 ** Math.max(0, Math.ceil(Math.log2((cluster + 1) / MAP_CELLS)));
}

function holds({ first, span }: MapWindow, cluster: number): boolean {
  return cluster >= first && cluster < first + span * MAP_CELLS;
}

interface Props {
  readonly volume: VolumeSummary;
  /** The selected file and cluster. */
  readonly path?: string;
  readonly cluster?: number;
  readonly select: Select;
}

function Grid({
  map,
  path,
  cluster,
  select,
}: Omit<Props, 'volume'> & { map: MapData }): JSX.Element {
  const { first, span } = map.window;
  const cell = (i: number): JSX.Element => {
    const { cluster: shown, owner: which } = map.cells[i];
    const owner = typeof which === 'number' ? map.owners[which] : which;
    const { className, mark } = lookOf(owner);
    if (owner === 'absent') return <div key={i} role="gridcell" class={className} />;

    const label = `Cluster ${shown}: ${typeof owner === 'string' ? owner : owner.path}`;
    const isCurrent = cluster !== undefined && Math.floor((cluster - first) / span) === i;
    const picked = typeof owner === 'object' && owner.path === path ? ' picked' : '';
    // A notch shows where one file gives way to another, whatever their colours.
    const starts = map.cells[i - 1]?.owner === which ? '' : ' starts';
    return (
      <div
        key={i}
        id={isCurrent ? 'current-cell' : undefined}
        role="gridcell"
        class={className + picked + starts}
        title={label}
        aria-label={label}
        onClick={() => select({ kind: 'cluster', cluster: shown })}
      >
        {mark}
      </div>
    );
  };
  return (
    <>
      {Array.from({ length: MAP_CELLS / MAP_COLUMNS }, (_, row) => (
        <div key={row} role="row">
          <div role="rowheader" class="mono muted">
            {first + row * MAP_COLUMNS * span}
          </div>
          {Array.from({ length: MAP_COLUMNS }, (_, column) => cell(row * MAP_COLUMNS + column))}
        </div>
      ))}
    </>
  );
}

export function ClusterMap({ volume, path, cluster, select }: Props): JSX.Element {
  const [view, setView] = useState(() => windowAt(0, spanToReach(volume.lastUsed)));
  const [map, setMap] = useState<MapData>();
  useMessages((message) => message.kind === 'map' && setMap(message));
  useEffect(() => post({ kind: 'map', window: view, favour: path }), [volume, view, path]);
  useEffect(() => {
    if (cluster !== undefined && !holds(view, cluster)) setView(windowAt(cluster, view.span));
  }, [cluster]);

  const last = FIRST_CLUSTER + volume.clusterCount - 1;
  const widest = spanToReach(last);
  const pageSize = view.span * MAP_CELLS;
  const anchor = cluster !== undefined && holds(view, cluster) ? cluster : view.first;
  const zoom = (factor: number): void =>
    setView(windowAt(anchor, Math.min(Math.max(view.span * factor, 1), widest)));
  const turn = (pages: number): void => setView({ ...view, first: view.first + pages * pageSize });

  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const step = KEY_STEPS[event.key];
    if (step)
      select({
        kind: 'cluster',
        cluster: Math.min(Math.max(anchor + step * view.span, FIRST_CLUSTER), last),
      });
    else if (event.key === '+' || event.key === '=') zoom(1 / 2);
    else if (event.key === '-') zoom(2);
    else return;
    event.preventDefault();
  };

  return (
    <section class="map">
      <div class="controls" role="group" aria-label="Map controls">
        <IconButton
          icon="zoom-in"
          label="Zoom in (+)"
          disabled={view.span === 1}
          onClick={() => zoom(1 / 2)}
        />
        <IconButton
          icon="zoom-out"
          label="Zoom out (-)"
          disabled={view.span >= widest}
          onClick={() => zoom(2)}
        />
        <IconButton
          icon="screen-full"
          label="Show the whole volume"
          onClick={() => setView(windowAt(0, widest))}
        />
        <IconButton
          icon="chevron-left"
          label="Earlier clusters"
          disabled={view.first === 0}
          onClick={() => turn(-1)}
        />
        <IconButton
          icon="chevron-right"
          label="Later clusters"
          disabled={holds(view, last)}
          onClick={() => turn(1)}
        />
        <span class="muted">{count(view.span, 'cluster')} to a cell</span>
        <span class="spacer" />
        <input
          type="text"
          inputMode="numeric"
          size={12}
          aria-label="Go to cluster"
          placeholder="Go to cluster"
          onChange={(event) =>
            select({ kind: 'cluster', cluster: Number(event.currentTarget.value) })
          }
        />
      </div>
      <div
        role="grid"
        aria-label="Cluster map. The arrow keys move, and plus and minus zoom."
        aria-activedescendant="current-cell"
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        {map && <Grid map={map} path={path} cluster={cluster} select={select} />}
      </div>
      <Legend />
    </section>
  );
}
