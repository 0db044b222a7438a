/** What `dragonos disk check` finds, each linked to its place. */
import type { JSX } from 'preact';
import type { Finding, Place } from '../../protocol/fat32';
import { Notice } from '../shared/controls';

const KINDS = { error: 'error', warning: 'warning', note: 'info' } as const;

interface Props {
  readonly findings: readonly Finding[];
  readonly goTo: (place: Place) => void;
}

export function Findings({ findings, goTo }: Props): JSX.Element {
  if (findings.length === 0) return <Notice>The check found nothing wrong.</Notice>;
  return (
    <div class="findings">
      {findings.map(({ severity, message, place }, i) => (
        <Notice key={i} kind={KINDS[severity]}>
          {severity}:{' '}
          <button type="button" class="link" onClick={() => goTo(place)}>
            {message}
          </button>
        </Notice>
      ))}
      <p class="padded muted">
        After an error the volume is read-only until fsck.fat or chkdsk has mended it. While a
        machine is writing, a finding may be only a change in progress.
      </p>
    </div>
  );
}
