import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** The package that a folder is in, or will be in once it exists. */
export function packageOf(folder: string): { isModule: boolean; isTypeScript: boolean } | undefined {
  let isTypeScript = false;
  for (let at = resolve(folder); ; at = dirname(at)) {
    isTypeScript ||= existsSync(join(at, 'tsconfig.json'));
    const manifest = join(at, 'package.json');
    if (existsSync(manifest))
      return { isModule: /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8')), isTypeScript };
    if (at === dirname(at)) return undefined;
  }
}
