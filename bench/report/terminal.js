const { duration } = require('./duration');

exports.printResult = ({ id, title, seconds, times = [], targets }, smoke) => {
  const took = `${seconds.toFixed(0)} s`;
  if (smoke) return console.log(`ok ${id} (${took})`);
  console.log(`\n${title}  [${id}, ${took}]`);
  for (const { name, ms } of times.toSorted((a, b) => a.ms - b.ms)) {
    console.log(`  ${name.padEnd(26)}${duration(ms).padStart(9)}${(ms / times[0].ms).toFixed(2).padStart(9)}`);
  }
  for (const { goal, measured, met } of targets) console.log(`  ${met ? 'met   ' : 'MISSED'}  ${goal}: ${measured}`);
};

exports.printSummary = (results) => {
  const targets = results.flatMap(({ title, targets }) => targets.map((target) => ({ title, ...target })));
  const missed = targets.filter(({ met }) => !met);
  console.log(`\n${targets.length - missed.length} of ${targets.length} targets met.`);
  for (const { title, goal, measured } of missed) console.log(`  MISSED  ${title}. ${goal}: ${measured}`);
};
