// Compiles src/ into a fresh dist/, so that a removed source file never lingers in the package.
const { execFileSync } = require('node:child_process');
const { chmodSync, rmSync } = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');
rmSync(path.join(root, 'dist'), { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '-p', root], { stdio: 'inherit' });
chmodSync(path.join(root, 'dist/cli/main.js'), 0o755);
require('./bundle-core');
