import { useRef, useState } from 'preact/hooks';
import type { Changes } from '../../protocol/frame';

/** The runs of about a third of a screen of text. */
const LARGE_BYTES = 16 * 1024;
const CALM_MS = 250;

/** Whether the picture changes too fast to be read, and the function to show each change to. */
export function useFlood(): [boolean, (changes: Changes) => void] {
  const [flooded, setFlooded] = useState(false);
  const calm = useRef<number>();
  const note = ({ runs }: Changes): void => {
    if (runs.length < LARGE_BYTES) return;
    // One large change alone is a command's output, which is meant to be read.
    if (calm.current !== undefined) setFlooded(true);
    clearTimeout(calm.current);
    calm.current = window.setTimeout(() => {
      calm.current = undefined;
      setFlooded(false);
    }, CALM_MS);
  };
  return [flooded, note];
}
