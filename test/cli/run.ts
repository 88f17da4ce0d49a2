import { execFile } from 'node:child_process';
import { CLI, node } from '../support/processes';

/** Jest sets NODE_ENV, which would choose a knexfile's environment. */
const ENV = { NODE_ENV: '' };

export function rowbound(cwd: string, args: string[], env = {}) {
  return node([CLI, ...args], { cwd, env: { ...ENV, ...env } });
}

/** The same without blocking, for processes that must overlap or that talk to a server in this one. */
export function start(cwd: string, args: string[], env = {}) {
  let child: ReturnType<typeof execFile>;
  const done = new Promise<ReturnType<typeof rowbound>>((resolve) => {
    child = execFile(
      process.execPath,
      [CLI, ...args],
      { cwd, env: { ...process.env, ...ENV, ...env } },
      (_, stdout, stderr) => resolve({ status: child.exitCode, stdout, stderr }),
    );
  });
  return Object.assign(done, { kill: () => child.kill('SIGKILL') });
}
