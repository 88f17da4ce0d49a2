// A target is a function from a race's times to { goal, measured, met }.

const named = (label) => ({ label, includes: ({ name }) => name === label });
const PEERS = { label: 'the fastest peer', includes: ({ role }) => role === 'peer' || role === 'prepared peer' };
const UNPREPARED = { label: 'the fastest unprepared peer', includes: ({ role }) => role === 'peer' };

/** Rowbound is `factor` times as fast as the fastest of `rivals`. */
const faster = (factor, rivals) => (times) => {
  const own = times.find(({ role }) => role === 'subject');
  const [best] = times.filter(rivals.includes).sort((a, b) => a.ms - b.ms);
  const ratio = best.ms / own.ms;
  return {
    goal: factor === 1 ? `Ahead of ${rivals.label}` : `${factor}× as fast as ${rivals.label}`,
    measured: `${ratio.toFixed(2)}×${rivals.label === best.name ? '' : ` (${best.name})`}`,
    met: ratio >= factor,
  };
};

/** The second contender takes no more than `factor` times as long as the first. */
const costsAtMost =
  (factor) =>
  ([base, other]) => ({
    goal: `At most ${factor}× the time`,
    measured: `${(other.ms / base.ms).toFixed(2)}×`,
    met: other.ms / base.ms <= factor,
  });

const judge = (times, targets) => ({ times, targets: targets.map((target) => target(times)) });

module.exports = { PEERS, UNPREPARED, costsAtMost, faster, judge, named };
