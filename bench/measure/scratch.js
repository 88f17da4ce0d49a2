const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

let folder;

/** A path in a temporary folder that is removed when this process ends. */
exports.scratchPath = (name) => {
  if (!folder) {
    folder = fs.mkdtempSync(path.join(os.tmpdir(), 'rowbound-bench-'));
    process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  }
  return path.join(folder, name);
};
