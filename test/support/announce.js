const { VARIABLES, kinds, urls } = require('./servers');

module.exports = function announce() {
  const unset = [
    ...Object.keys(urls)
      .filter((kind) => !urls[kind])
      .map((kind) => VARIABLES[kind]),
    'CHINOOK_DIR',
    'TEST_REPLICA_URL',
    'TEST_PGBOUNCER_URL',
  ].filter((variable) => !process.env[variable]);
  if (unset.length > 0 && process.env.TEST_REQUIRE_ALL)
    throw new Error(`TEST_REQUIRE_ALL also needs ${unset.join(', ')}.`);
  console.log(`\nDatabases tested: ${kinds.join(', ')}.`);
  if (unset.length > 0) console.log(`Set ${unset.join(', ')} to run the rest.`);
};
