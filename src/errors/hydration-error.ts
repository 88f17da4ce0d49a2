import { RowboundError } from './rowbound-error';

/** One thing that is wrong with an input. `path` is made of property names and array positions. */
export interface Issue {
  path: (string | number)[];
  code: string;
  message: string;
}

/** The stored row that could not be loaded. */
export interface RowLocation {
  table: string;
  /** The first column that failed. */
  column: string;
  /** The row's primary key, by column name. */
  key: Record<string, unknown>;
}

/** Values do not fit their class. They came from loose input, a stored row, a write or a filter. */
export class HydrationError extends RowboundError {
  override name = 'HydrationError';
  declare readonly row?: RowLocation;

  constructor(
    message: string,
    readonly issues: Issue[],
    details: { row?: RowLocation; cause?: unknown } = {},
  ) {
    super(details.row ? 'INVALID_ROW' : 'INVALID_INPUT', message, details.cause);
    if (details.row) this.row = details.row;
  }
}

/** `['items', 2, 'price']` as `items[2].price`. */
export function formatPath(path: readonly (string | number)[]): string {
  return path.map((step, at) => (typeof step === 'number' ? `[${step}]` : at === 0 ? step : `.${step}`)).join('');
}
