import { UserError } from '../../host/errors';
import { runProgram } from './programs';

/** Runs npm quietly and returns its output. */
export function npm(args: readonly string[], cwd: string): string {
  const all = ['--no-audit', '--no-fund', '--loglevel=error', ...args];
  // An outer `npm run` would otherwise make this one work on the outer project.
  const env = { ...process.env, npm_config_local_prefix: undefined };
  const result = runProgram('npm', all, { cwd, env });
  if (result.status !== 0) {
    throw new UserError(`npm ${args[0]} failed: ${result.error?.message ?? result.stderr.trim()}`);
  }
  return result.stdout;
}
