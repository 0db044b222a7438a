/** Says what the machine is doing and where the keys go, and offers the screen's actions. */
import type { JSX } from 'preact';
import { STATE_ICONS, type MachineState } from '../../protocol/dap';
import { Icon, IconButton, Toolbar } from '../shared/controls';
import { post } from './channel';

interface ScreenToolbarProps {
  readonly state: MachineState;
  /** The state in words. */
  readonly summary: string;
  readonly focused: boolean;
  readonly hasPicture: boolean;
  readonly fit: boolean;
  readonly onFit: (fit: boolean) => void;
  readonly onCaptureMouse: () => void;
  readonly onSave: () => void;
}

export function ScreenToolbar(props: ScreenToolbarProps): JSX.Element {
  const { state, summary, fit } = props;
  return (
    <Toolbar label="Screen">
      <span class={`status state ${state}`} role="status">
        <Icon name={STATE_ICONS[state]} />
        {summary[0].toUpperCase() + summary.slice(1)}
      </span>
      <span class="status hint muted">
        <Hint state={state} focused={props.focused} />
      </span>
      <IconButton
        icon="screen-full"
        label="Fit to the panel"
        pressed={fit}
        onClick={() => props.onFit(true)}
      />
      <button
        type="button"
        class="icon-button actual-size"
        title="Actual size: one pixel to one"
        aria-label="Actual size, 1:1"
        aria-pressed={!fit}
        onClick={() => props.onFit(false)}
      >
        1:1
      </button>
      <IconButton
        icon="inspect"
        label="Capture the mouse (Esc lets it go)"
        disabled={state !== 'running'}
        onClick={props.onCaptureMouse}
      />
      <IconButton
        icon="copy"
        label="Copy the console's text"
        disabled={state === 'off'}
        onClick={() => post({ kind: 'copyText' })}
      />
      <IconButton
        icon="device-camera"
        label="Save as PNG"
        disabled={!props.hasPicture}
        onClick={props.onSave}
      />
    </Toolbar>
  );
}

function Hint({ state, focused }: { state: MachineState; focused: boolean }): JSX.Element | null {
  if (state === 'panicked') return null;
  if (state === 'off') {
    return (
      <button type="button" class="link" onClick={() => post({ kind: 'boot' })}>
        Boot DragonOS
      </button>
    );
  }
  const typing = state === 'paused' ? 'Keys wait for Continue' : 'Keys go to DragonOS';
  return (
    <>
      <Icon name={focused ? 'record-keys' : 'circle-slash'} />
      <span class="words">{focused ? typing : 'Click the screen to type'}</span>
    </>
  );
}
