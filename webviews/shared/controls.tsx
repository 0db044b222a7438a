/** The few controls that every page has, drawn as VS Code draws its own. */
import type { ComponentChildren, JSX } from 'preact';

/** A codicon. It is decoration: the text or label beside it carries the meaning. */
export function Icon({ name }: { name: string }): JSX.Element {
  return <span class={`codicon codicon-${name}`} aria-hidden="true" />;
}

interface ToolbarProps {
  readonly label: string;
  readonly children: ComponentChildren;
}

export function Toolbar({ label, children }: ToolbarProps): JSX.Element {
  return (
    <div class="toolbar" role="group" aria-label={label}>
      {children}
    </div>
  );
}

interface IconButtonProps {
  readonly icon: string;
  /** The tooltip, and what a screen reader says. */
  readonly label: string;
  readonly onClick: () => void;
  /** Makes the button a toggle. */
  readonly pressed?: boolean;
  readonly disabled?: boolean;
}

export function IconButton(props: IconButtonProps): JSX.Element {
  return (
    <button
      type="button"
      class="icon-button"
      title={props.label}
      aria-label={props.label}
      aria-pressed={props.pressed}
      disabled={props.disabled}
      onClick={props.onClick}
    >
      <Icon name={props.icon} />
    </button>
  );
}

interface NoticeProps {
  readonly kind?: 'info' | 'warning' | 'error';
  readonly children: ComponentChildren;
}

/** Says why a part of the page is empty, or what went wrong. */
export function Notice({ kind = 'info', children }: NoticeProps): JSX.Element {
  return (
    <div class={`notice ${kind}`} role={kind === 'error' ? 'alert' : 'status'}>
      <Icon name={kind} />
      <div>{children}</div>
    </div>
  );
}
