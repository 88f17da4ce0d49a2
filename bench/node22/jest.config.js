// jest resolves modules by itself, so swap-driver.js reaches only the processes that tests start.
const config = require('../../jest.config');

module.exports = {
  ...config,
  rootDir: '../..',
  moduleNameMapper: {
    ...config.moduleNameMapper,
    '^better-sqlite3$': '<rootDir>/bench/node22/node_modules/better-sqlite3',
  },
};
