import type { JSX } from 'preact';

interface Props<Tab extends string> {
  readonly labels: Record<Tab, string>;
  readonly current: Tab;
  readonly onChoose: (tab: Tab) => void;
}

/** One stop for the Tab key; the arrows move along it. */
export function Tabs<Tab extends string>({ labels, current, onChoose }: Props<Tab>): JSX.Element {
  const tabs = Object.keys(labels) as Tab[];
  const onKeyDown = (event: JSX.TargetedKeyboardEvent<HTMLElement>): void => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = (tabs.indexOf(current) + step + tabs.length) % tabs.length;
    onChoose(tabs[next]);
    (event.currentTarget.children[next] as HTMLElement).focus();
  };
  return (
    <div class="tabs" role="tablist" onKeyDown={onKeyDown}>
      {tabs.map((tab) => (
        <button
          key={tab}
          type="button"
          role="tab"
          aria-selected={tab === current}
          tabIndex={tab === current ? 0 : -1}
          onClick={() => onChoose(tab)}
        >
          {labels[tab]}
        </button>
      ))}
    </div>
  );
}
