import type { EventEmitter } from 'node:events';
import type { Row } from '../../hydration/rows/row-reader';
import { mendingFloats, type Field } from './floats';

// Given options, mysql2's `execute` copies them in a way that costs a fifth of a lookup by key. So a select is sent as
// bare text, and its command gets the options once the columns are known, which is before any row is parsed. The
// command's list of rows is swapped for a receiver too, as its event for each row would cost more than it saves.

interface Command extends EventEmitter {
  options?: object;
  _currentRows?: { push(row: Row): void };
}

interface Executor {
  execute(sql: string, values: unknown[], callback: (error: Error | null, kept?: object) => void): Command;
}

/**
 * Gives `receive` each row as it arrives. The command's `options` and `_currentRows` are private to the driver. Where
 * they are not as expected, `hasWorked` is false, and the select is to be run again in the ordinary way.
 */
export function quickSelect(
  connection: Executor,
  options: { sql: string },
  values: unknown[],
  receive: (row: Row) => void,
  done: (error: Error | null, hasWorked: boolean) => void,
): void {
  let isAdjusted = false;
  const command = connection.execute(options.sql, values, (error, kept) =>
    done(error, isAdjusted && !(kept as Row[] | undefined)?.length),
  );
  command.on('fields', (fields: Field[]) => {
    if (!command.options || !Array.isArray(command._currentRows)) return;
    Object.assign(command.options, options);
    command._currentRows = { push: mendingFloats(fields, receive) };
    isAdjusted = true;
  });
}
