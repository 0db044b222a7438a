/** How the command reports back. */
export const ExitStatus = {
  ok: 0,
  failed: 1,
  usage: 2,
  panic: 70,
  timeout: 124,
  interrupted: 130,
} as const;

/** The signals that end a command in good order. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function warn(message: string): void {
  process.stderr.write(`dragonos: ${message}\n`);
}
