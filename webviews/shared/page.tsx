/** A page's start-up and its line to the extension. The other end is extension/webview.ts. */
import '@vscode/codicons/dist/codicon.css';
import './theme.css';
import { render, type ComponentChild } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

interface WebviewApi {
  postMessage(message: unknown): void;
  getState(): Record<string, unknown> | undefined;
  setState(state: Record<string, unknown>): void;
}

declare function acquireVsCodeApi(): WebviewApi;

const api = acquireVsCodeApi();

export function mount(page: ComponentChild): void {
  render(page, document.getElementById('root')!);
}

export interface Channel<ToPage, FromPage> {
  readonly post: (message: FromPage) => void;
  /** A hook. It listens before any `useEffect` runs, so an effect may ask for the first state. */
  readonly useMessages: (handler: (message: ToPage) => void) => void;
}

/** The page's line to the extension, typed by the two unions of its protocol file. */
export function channel<ToPage, FromPage>(): Channel<ToPage, FromPage> {
  return { post: (message) => api.postMessage(message), useMessages };
}

function useMessages<ToPage>(handler: (message: ToPage) => void): void {
  const latest = useRef(handler);
  latest.current = handler;
  useLayoutEffect(() => {
    const listen = (event: MessageEvent<ToPage>): void => latest.current(event.data);
    window.addEventListener('message', listen);
    return () => window.removeEventListener('message', listen);
  }, []);
}

/** Like `useState`, but the value outlives the page, which VS Code destroys when it is hidden. */
export function useSavedState<T>(key: string, initial: T): [T, (value: T) => void] {
  const [value, setValue] = useState(() => (api.getState()?.[key] as T | undefined) ?? initial);
  const save = (next: T): void => {
    api.setState({ ...api.getState(), [key]: next });
    setValue(next);
  };
  return [value, save];
}
