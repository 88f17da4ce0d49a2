// The checks of the packed package. They are slow, and apart from the suite, whose report on databases is not theirs.
const suite = require('../../jest.config');

module.exports = {
  ...suite,
  rootDir: '../..',
  testMatch: ['**/test/package/*.check.ts'],
  globalSetup: undefined,
  globalTeardown: undefined,
};
