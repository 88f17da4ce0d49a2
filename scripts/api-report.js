// Prints the public API: each entry point's exports, and the unexported types that their signatures mention.
// It reads the built declarations, which are what users compile against. With --write it updates the report.
const { writeFileSync } = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const manifest = require('../package.json');

const root = path.join(__dirname, '..');
const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.types)
  .map(([subpath, target]) => ({ name: manifest.name + subpath.slice(1), file: path.join(root, target.types) }));

const options = { module: ts.ModuleKind.Node16, target: ts.ScriptTarget.ES2022, types: [] };
const program = ts.createProgram(
  entries.map(({ file }) => file),
  options,
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

const original = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const compare = (a, b) => Number(a > b) - Number(a < b);

/** The top-level statements of this package that declare a symbol. */
function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent))
    .filter((node) => path.resolve(node.parent.fileName).startsWith(path.join(root, 'dist', path.sep)));
}

function textOf(symbol) {
  return statementsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.parent))
    .map((text) => text.replace(/^(?:export )?(?:declare )?/, '').replace(/import\("\.[^"]*"\)\./g, ''))
    .join('\n');
}

function addMentioned(node, found) {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol && statementsOf(original(symbol)).length > 0) found.add(original(symbol));
  ts.forEachChild(node, (child) => addMentioned(child, found));
}

const exported = new Set();
const sections = entries.map(({ name, file }) => {
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  const values = new Set(Object.keys(require(file.replace(/\.d\.ts$/, '.js'))));
  const parts = symbols
    .sort((a, b) => compare(a.name, b.name))
    .map((symbol) => {
      exported.add(original(symbol));
      return `// ${values.has(symbol.name) ? 'value' : 'type'} ${symbol.name}\n${textOf(original(symbol))}`;
    });
  return [`# ${name}`, ...parts];
});

const reachable = new Set(exported);
for (const symbol of reachable) statementsOf(symbol).forEach((node) => addMentioned(node, reachable));
const mentioned = [...reachable]
  .filter((symbol) => !exported.has(symbol))
  .map((symbol) => ({ name: symbol.name, text: textOf(symbol) }))
  .sort((a, b) => compare(a.name, b.name) || compare(a.text, b.text));
sections.push(['# Mentioned above, and not exported', ...mentioned.map(({ text }) => text)]);

const report = `Written by \`npm run api-report\`. Do not edit.\n\n${sections.flat().join('\n\n')}\n`;
if (process.argv.includes('--write')) writeFileSync(path.join(root, 'test/package/api-report.txt'), report);
else process.stdout.write(report);
