const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { serverVersion } = require('../data/database');
const { node22 } = require('../node22/run');
const { chart } = require('./chart');

const ROOT = path.join(__dirname, '../..');
const PAGE = path.join(ROOT, 'docs/performance.md');
const CHART = path.join(ROOT, 'docs/performance.svg');
const PEERS = ['knex', 'class-transformer', 'kysely', 'drizzle-orm', 'objection', 'typeorm', '@mikro-orm/core', 'zod'];

const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function installed(folder, names) {
  const manifest = (name) => require(path.join(ROOT, folder, 'node_modules', name, 'package.json'));
  return names.map((name) => `${name} ${manifest(name).version}`).join(', ');
}

function targets(results) {
  const rows = results.flatMap(({ title, targets }) =>
    targets.map(({ goal, measured, met }, at) => [at === 0 ? title : '', goal, measured, met ? 'met' : '**missed**']),
  );
  const met = rows.filter((row) => row[3] === 'met').length;
  return `${met} of ${rows.length} targets are met.\n\n${table(['Work', 'Target', 'Measured', 'Result'], rows)}`;
}

async function setting() {
  const newerNode = execFileSync(node22().execPath, ['-p', 'process.versions.node'], { encoding: 'utf8' }).trim();
  const memory = Math.round(Math.min(os.totalmem(), process.constrainedMemory() || Infinity) / 2 ** 30);
  return table(
    ['Part', 'Used'],
    [
      [
        'Machine',
        `${os.cpus()[0].model}, ${os.availableParallelism()} cores, ${memory} GiB, ${os.type()} ${os.arch()}`,
      ],
      ['Load average, over the last five minutes of the run', os.loadavg()[1].toFixed(1)],
      ['Data', process.env.CHINOOK_DIR ? 'Chinook' : 'Generated'],
      ['Runtime', `Node ${process.versions.node}, ${installed('.', ['better-sqlite3', 'pg', 'mysql2', 'typescript'])}`],
      ['The Node 22 rows', `Node ${newerNode}, ${installed('bench/node22', ['better-sqlite3'])}`],
      ['Servers, on the same machine', `${await serverVersion('postgres')}, ${await serverVersion('mysql')}`],
      ['Peers', installed('bench', PEERS)],
    ],
  );
}

/** Draws the chart, and rewrites what stands between `<!-- name -->` and `<!-- /name -->` on the page. */
exports.record = async (results) => {
  let page = fs.readFileSync(PAGE, 'utf8');
  for (const [name, text] of Object.entries({ targets: targets(results), setting: await setting() })) {
    const section = new RegExp(`(?<=<!-- ${name} -->)[^]*(?=<!-- /${name} -->)`);
    if (!section.test(page)) throw new Error(`${PAGE} has lost its <!-- ${name} --> markers.`);
    page = page.replace(section, () => `\n\n${text}\n\n`);
  }
  fs.writeFileSync(PAGE, page);
  fs.writeFileSync(CHART, chart(results));
};
