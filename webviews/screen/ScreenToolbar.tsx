/** Says what the machine is doing and where the keys go, and offers the screen's actions. */
import type { JSX } from 'preact';
import type { MachineState } from '../../protocol/dap';
import { Icon, IconButton, Toolbar } from '../shared/controls';
import { post } from './channel';

const STATES: Readonly<Record<MachineState, { icon: string; label: string }>> = {
  running: { icon: 'vm-running', label: 'Running' },
  paused: { icon: 'debug-pause', label: 'Paused' },
  panicked: { icon: 'error', label: 'Panicked' },
  off: { icon: 'vm-outline', label: 'Off' },
};

interface ScreenToolbarProps {
  readonly state: MachineState;
  readonly focused: boolean;
  readonly hasPicture: boolean;
  readonly fit: boolean;
  readonly onFit: (fit: boolean) => void;
  readonly onCaptureMouse: () => void;
  readonly onSave: () => void;
}

export function ScreenToolbar(props: ScreenToolbarProps): JSX.Element {
  const { state, fit } = props;
  return (
    <Toolbar label="Screen">
      <span class={`status state ${state}`} role="status">
        <Icon name={STATES[state].icon} />
        {STATES[state].label}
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
