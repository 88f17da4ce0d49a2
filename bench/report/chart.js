const { duration } = require('./duration');

const COLUMNS = 2;
const [PANEL, LABEL, BAR, LINE, MARGIN] = [470, 165, 190, 17, 16];
const COLOURS = { subject: '#1a6fd4', peer: '#9aa3ad', 'prepared peer': '#9aa3ad', reference: '#d9b56a' };
const LEGEND = { subject: 'Rowbound', peer: 'Peer', reference: 'For reference' };

const escaped = (words) => words.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (x, y, words, style = '') => `<text x="${x}" y="${y}"${style && ` ${style}`}>${escaped(words)}</text>`;
const box = (x, y, width, role) =>
  `<rect x="${x}" y="${y - 10}" width="${width}" height="12" fill="${COLOURS[role]}"/>`;

/** Bars show speed, on a linear scale from zero, so that one slow peer does not flatten the others. */
function panel({ title, times }, left, top) {
  const sorted = times.toSorted((a, b) => a.ms - b.ms);
  const own = times.find(({ role }) => role === 'subject');
  const bars = sorted.flatMap(({ name, role, ms }, at) => {
    const y = top + (at + 1) * LINE + 3;
    const width = Math.max(1, Math.round((BAR * sorted[0].ms) / ms));
    const figure = role === 'subject' ? duration(ms) : `${duration(ms)} (${(ms / own.ms).toFixed(2)}×)`;
    return [
      text(left + LABEL - 6, y, name, 'text-anchor="end"'),
      box(left + LABEL, y, width, role),
      text(left + LABEL + width + 5, y, figure),
    ];
  });
  return [text(left, top, title, 'font-weight="bold" font-size="13"'), ...bars];
}

/** An SVG with a panel for every race that Rowbound runs against others, won or lost. */
exports.chart = (results) => {
  const races = results.filter(({ times }) => times?.some(({ role }) => role === 'subject'));
  // The same work on the two SQLite drivers, and on the two servers, stands side by side.
  const [left, right] = [/^(sqlite|postgres)\//, /^(node22|mysql)\//].map((group) =>
    races.filter(({ id }) => group.test(id)),
  );
  const panels = [...new Set([...left.flatMap((race, at) => [race, right[at]]), ...races])];

  const parts = [
    text(MARGIN, 24, "A longer bar is faster. Labels give the median time, and its ratio to Rowbound's."),
    ...Object.entries(LEGEND).flatMap(([role, label], at) => [
      box(620 + at * 105, 24, 12, role),
      text(637 + at * 105, 24, label),
    ]),
  ];
  let top = 58;
  for (let at = 0; at < panels.length; at += COLUMNS) {
    const row = panels.slice(at, at + COLUMNS);
    parts.push(...row.flatMap((race, column) => panel(race, MARGIN + column * PANEL, top)));
    top += (Math.max(...row.map(({ times }) => times.length)) + 2) * LINE;
  }
  const size = `${2 * MARGIN + COLUMNS * PANEL} ${top - LINE}`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${size}" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1f2328">`,
    '<title>The speed of Rowbound and its peers</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...parts,
    '</svg>\n',
  ].join('\n');
};
