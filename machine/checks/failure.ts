/**
 * A failed check is an exception from the HAL call that commits the fault, so the kernel's own
 * panic prints it. The message's first line names the kind of bug. `otherSide` is an error made at
 * the other place that has a part in it, with a heading for its message.
 */
export function checkFailure(kind: string, explanation: string, otherSide?: Error): Error {
  const error = new Error(`${kind}\n${explanation}`, { cause: otherSide });
  error.name = 'Check failed';
  return error;
}
