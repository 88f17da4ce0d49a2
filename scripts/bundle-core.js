// Loading a hundred small files is most of the cost of require('rowbound'), so those behind the main entry point are
// joined into dist/core.js. Each leaves a stub in its place, through which the schema tools and the command share it.
const { writeFileSync } = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');

const root = path.join(__dirname, '..');
const ON_DEMAND = '../schema/check/check';

function bundle(contents) {
  return buildSync({
    stdin: { contents, resolveDir: root },
    absWorkingDir: root,
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    external: [ON_DEMAND],
    metafile: true,
    write: false,
  });
}

const sources = Object.keys(bundle("import './src/index';").metafile.inputs).filter((file) => file.startsWith('src/'));
const modules = sources.map((file) => file.slice('src/'.length, -'.ts'.length));
const imports = modules.map((name, at) => `import * as module${at} from './src/${name}';`);
const [{ text }] = bundle(
  `${imports.join('\n')}\nexport const modules = { ${modules.map((name, at) => `'${name}': module${at}`)} };`,
).outputFiles;
writeFileSync(
  path.join(root, 'dist/core.js'),
  text.replace(`require("${ON_DEMAND}")`, `require("${ON_DEMAND.slice(1)}")`),
);

for (const name of modules) {
  const core = `require('${'../'.repeat(name.split('/').length - 1) || './'}core.js').modules['${name}']`;
  // Node finds a CommonJS file's names for `import` by reading it, so the entry point spells them out.
  const names = name === 'index' && Object.keys(require('../dist/core.js').modules.index);
  const stub = names
    ? `const api = ${core};\nObject.defineProperty(exports, '__esModule', { value: true });\n${names.map((key) => `exports.${key} = api.${key};`).join('\n')}`
    : `module.exports = ${core};`;
  writeFileSync(path.join(root, 'dist', `${name}.js`), `'use strict';\n${stub}\n`);
}
