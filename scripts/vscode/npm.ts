import { spawnSync } from 'node:child_process';
import { UserError } from '../../host/errors';

/** Runs npm quietly and returns its output. */
export function npm(args: readonly string[], cwd: string): string {
  const all = [...args, '--no-audit', '--no-fund', '--loglevel=error'];
  // An outer `npm run` would otherwise make this one work on the outer project.
  const env = { ...process.env, npm_config_local_prefix: undefined };
  const options = { cwd, env, encoding: 'utf8' } as const;
  // On Windows npm is a batch file, which only a shell can start.
  const result =
    process.platform === 'win32'
      ? spawnSync(`npm ${all.map((word) => `"${word}"`).join(' ')}`, { ...options, shell: true })
      : spawnSync('npm', all, options);
  if (result.status !== 0) {
    throw new UserError(`npm ${args[0]} failed: ${result.error?.message ?? result.stderr.trim()}`);
  }
  return result.stdout;
}
