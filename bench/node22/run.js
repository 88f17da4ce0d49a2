// `node bench/node22/run.js <arguments>` is `node <arguments>` on Node 22 with better-sqlite3 13, and so are the
// processes that it starts. For the test suite:
//
//   node bench/node22/run.js node_modules/jest/bin/jest.js --config bench/node22/jest.config.js
const { spawnSync } = require('node:child_process');
const path = require('node:path');
const { install } = require('../setup/install');

/** Installs this package, and gives its Node and the environment that swaps the driver. */
function node22() {
  install(__dirname);
  const bin = path.join(__dirname, 'node_modules/node/bin');
  const preload = `--require ${JSON.stringify(path.join(__dirname, 'swap-driver.js'))}`;
  const { PATH, NODE_OPTIONS = '' } = process.env;
  return {
    execPath: path.join(bin, 'node'),
    env: { ...process.env, PATH: bin + path.delimiter + PATH, NODE_OPTIONS: `${preload} ${NODE_OPTIONS}` },
  };
}

if (require.main === module) {
  const { execPath, env } = node22();
  process.exitCode = spawnSync(execPath, process.argv.slice(2), { env, stdio: 'inherit' }).status ?? 1;
}

module.exports = { node22 };
