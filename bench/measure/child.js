const { fork } = require('node:child_process');

const PRELOAD = ['--require', require.resolve('../setup/shared-drivers')];

/** Runs a script in a process of its own, and gives what it passes to `process.send`. */
exports.runChild = (script, argument, { flags = [], ...runtime } = {}) =>
  new Promise((resolve, reject) => {
    let answer;
    fork(script, [JSON.stringify(argument)], { execArgv: [...PRELOAD, ...flags], ...runtime })
      .on('message', (message) => (answer = message))
      .on('error', reject)
      .on('close', (status, signal) => {
        if (status === 0 && answer !== undefined) resolve(answer);
        else reject(new Error(`${script} ended with ${signal ?? `status ${status}`}.`));
      });
  });
