import { node, TSC } from '../support/processes';

// Each wrong line in programs/ carries @ts-expect-error, which is itself an error when the line compiles.
test.each([[true], [false]])(
  'right programs compile and wrong ones do not, with experimentalDecorators %s',
  (legacy) => {
    const { status, stdout } = node([TSC, '-p', __dirname, '--experimentalDecorators', String(legacy)]);
    expect(stdout).toBe('');
    expect(status).toBe(0);
  },
);
