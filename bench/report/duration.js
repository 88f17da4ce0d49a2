/** Three digits, in the unit that suits. */
exports.duration = (ms) => {
  const [value, unit] = ms < 0.9995 ? [ms * 1000, 'µs'] : ms < 999.5 ? [ms, 'ms'] : [ms / 1000, 's'];
  return `${value.toPrecision(3)} ${unit}`;
};
