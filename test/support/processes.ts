import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export const ROOT = join(__dirname, '../..');
export const CLI = join(ROOT, 'dist/cli/main.js');
export const TSC = require.resolve('typescript/bin/tsc');

/** Runs Node in another process, on the built package. */
export function node(args: string[], { cwd = ROOT, env = {} } = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    timeout: 110_000,
  });
  return { status, stdout, stderr };
}

/** The same, for a program that must succeed. Returns what it printed. */
export function output(args: string[], options = {}) {
  const { status, stdout, stderr } = node(args, options);
  if (status !== 0) throw new Error(`node ${args.join(' ').slice(0, 200)} exited with ${status}:\n${stdout}${stderr}`);
  return stdout.trim();
}

const folders: string[] = [];
afterAll(() => folders.splice(0).forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A folder of files, removed after the test file. It is inside the project, so `rowbound` resolves to the build. */
export function scratch(files: Record<string, string> = {}) {
  mkdirSync(join(ROOT, '.scratch'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.scratch/test-'));
  folders.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}
