const SAMPLE_MS = 40;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function shuffled(list) {
  const keyed = list.map((item) => [Math.random(), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
}

/**
 * Samples every contender once a round, in a new order each time, so that the machine's drift and a neighbour's garbage
 * fall on all alike. One with `every: n` takes part in each nth round. Gives a list of samples for each contender.
 */
async function interleave(contenders, rounds, sample) {
  const samples = new Map(contenders.map((contender) => [contender, []]));
  for (let round = 0; round < rounds; round++) {
    for (const contender of shuffled(contenders)) {
      if (round % (contender.every ?? 1) === 0) samples.get(contender).push(await sample(contender));
    }
  }
  return [...samples.values()];
}

/** Milliseconds a call. The calls come in whole cycles of turns, so that every contender gets the same mix of inputs. */
async function timeCalls(run, atLeastMs, cycle) {
  const started = performance.now();
  let turn = 0;
  do {
    for (const end = turn + cycle; turn < end; turn++) await run(turn);
  } while (performance.now() - started < atLeastMs);
  return (performance.now() - started) / turn;
}

/**
 * The median time of each contender's `run(turn)`. With `reset`, which is not timed, a sample is a single call, and the
 * caller has warmed the contenders up.
 */
async function race(contenders, { rounds, cycle = 1, warmUpMs = 400, reset }) {
  if (!reset && rounds > 1) for (const { run } of contenders) await timeCalls(run, warmUpMs, cycle);
  const samples = await interleave(contenders, rounds, async (contender) => {
    await reset?.(contender);
    return timeCalls(contender.run, reset ? 0 : SAMPLE_MS, cycle);
  });
  return contenders.map(({ name, role }, at) => ({ name, role, ms: median(samples[at]) }));
}

module.exports = { interleave, median, race };
