/** Small pieces that several sections use. */
import type { ComponentChildren, JSX } from 'preact';
import type { MemorySelection, Part } from '../../protocol/memory';
import { Notice } from '../shared/controls';
import { ownerClass, ownerMark, type OwnerName } from './format';

export type Select = (change: Partial<MemorySelection>) => void;

interface ShowProps<T> {
  readonly part: Part<T>;
  readonly children: (value: T) => ComponentChildren;
}

/** Draws a part, or says why the kernel could not supply it. */
export function Show<T>({ part, children }: ShowProps<T>): JSX.Element {
  return 'value' in part ? (
    <>{children(part.value)}</>
  ) : (
    <Notice kind="warning">{part.missing}</Notice>
  );
}

interface LinkProps {
  readonly title: string;
  readonly onClick: () => void;
  readonly children: ComponentChildren;
}

export function Link({ title, onClick, children }: LinkProps): JSX.Element {
  return (
    <button type="button" class="link mono" title={title} onClick={onClick}>
      {children}
    </button>
  );
}

export function Swatch({ owner }: { owner: OwnerName }): JSX.Element {
  return (
    <span class={`cell ${ownerClass(owner)}`} aria-hidden="true">
      {ownerMark(owner)}
    </span>
  );
}

/** Where an arrow key moves in a grid of `columns`, or 0 for another key. */
export function arrowStep(key: string, columns: number): number {
  const steps: Record<string, number> = {
    ArrowLeft: -1,
    ArrowRight: 1,
    ArrowUp: -columns,
    ArrowDown: columns,
  };
  return steps[key] ?? 0;
}
