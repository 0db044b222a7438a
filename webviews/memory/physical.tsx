/** All of RAM by owner: the legend with its totals, the zoom, and the grid. */
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { FRAME_SIZE, type Owner, type PhysicalMap } from '../../protocol/memory';
import { formatBytes } from '../../protocol/units';
import { IconButton } from '../shared/controls';
import { useSavedState } from '../shared/page';
import { ownerLabel } from './format';
import { FrameGrid } from './frameGrid';
import { Swatch, type Select } from './parts';

const MAX_FRAMES_PER_CELL = 512;

interface PhysicalProps {
  readonly map: PhysicalMap;
  readonly physical: number | undefined;
  readonly select: Select;
}

export function Physical({ map, physical, select }: PhysicalProps): JSX.Element {
  const [framesPerCell, setFramesPerCell] = useSavedState('framesPerCell', 1);
  const [chosenLabel, setChosenLabel] = useState<string>();
  const zoom = (inwards: boolean): void =>
    setFramesPerCell(
      Math.max(1, Math.min(MAX_FRAMES_PER_CELL, framesPerCell * (inwards ? 0.5 : 2))),
    );

  // Shared memory is listed even when there is none, so that one knows what to watch for.
  const listed = map.owners.filter((owner) => owner.frames > 0 || owner.kind === 'shared');
  const chosen = listed.find((owner) => ownerLabel(owner) === chosenLabel);
  const stressed = (owner: Owner): boolean => chosen === undefined || owner === chosen;

  return (
    <div class="physical">
      <div class="legend" role="group" aria-label="Owners. Press one to pick out its frames.">
        {listed.map((owner) => (
          <button
            key={ownerLabel(owner)}
            type="button"
            class="icon-button"
            aria-pressed={owner === chosen}
            onClick={() => setChosenLabel(owner === chosen ? undefined : ownerLabel(owner))}
          >
            <Swatch owner={owner} />
            {ownerLabel(owner)} <span class="muted">{formatBytes(owner.frames * FRAME_SIZE)}</span>
          </button>
        ))}
      </div>
      <div class="controls">
        <IconButton
          icon="zoom-in"
          label="Zoom in"
          disabled={framesPerCell === 1}
          onClick={() => zoom(true)}
        />
        <IconButton
          icon="zoom-out"
          label="Zoom out"
          disabled={framesPerCell === MAX_FRAMES_PER_CELL}
          onClick={() => zoom(false)}
        />
        <span class="muted" role="status">
          A cell is {formatBytes(framesPerCell * FRAME_SIZE)}
          {framesPerCell > 1 && ', and shows its main owner'}
        </span>
      </div>
      <FrameGrid
        map={map}
        framesPerCell={framesPerCell}
        selected={physical === undefined ? undefined : Math.floor(physical / FRAME_SIZE)}
        stressed={stressed}
        onSelect={(frame) => select({ physical: frame * FRAME_SIZE })}
        onZoom={zoom}
      />
    </div>
  );
}
