/** An unseen text field that holds the focus, so that dead keys, input methods and paste all work. */
import type { JSX, RefObject } from 'preact';
import { useEffect } from 'preact/hooks';
import { post } from './channel';
import { routeKey } from './keys';

const IS_MAC = navigator.userAgent.includes('Mac');

interface KeyboardProps {
  readonly field: RefObject<HTMLTextAreaElement>;
  readonly onFocusChange: (focused: boolean) => void;
}

export function Keyboard({ field, onFocusChange }: KeyboardProps): JSX.Element {
  useEffect(() => {
    // VS Code focuses the page when its tab becomes active. The toolbar keeps a focus that it has.
    const takeFocus = (): void => {
      if (document.activeElement === document.body) field.current?.focus({ preventScroll: true });
    };
    if (document.hasFocus()) takeFocus();
    window.addEventListener('focus', takeFocus);
    return () => window.removeEventListener('focus', takeFocus);
  }, [field]);

  const sendTyped = (): void => {
    const area = field.current!;
    if (area.value !== '') post({ kind: 'input', text: area.value });
    area.value = '';
  };

  return (
    <textarea
      ref={field}
      class="keyboard"
      aria-label="DragonOS keyboard. What you type goes to the machine. Press Shift+Tab to leave."
      autocomplete="off"
      autocapitalize="off"
      spellcheck={false}
      onFocus={() => onFocusChange(true)}
      onBlur={() => onFocusChange(false)}
      onKeyDown={onKeyDown}
      onInput={(event) => event.isComposing || sendTyped()}
      onCompositionEnd={sendTyped}
      onPaste={onPaste}
    />
  );
}

function onKeyDown(event: KeyboardEvent): void {
  const route = routeKey(event, IS_MAC);
  if (route.to === 'vscode') return;
  // VS Code listens on the window, and would run its own command for Ctrl+W or Ctrl+D as well.
  event.stopPropagation();
  if (route.to === 'layout') return;
  event.preventDefault();
  post({ kind: 'input', text: route.text, events: route.events });
}

/** Skips the field, which would take long to lay out a large text. */
function onPaste(event: ClipboardEvent): void {
  event.preventDefault();
  const text = event.clipboardData?.getData('text/plain');
  if (text) post({ kind: 'input', text });
}
