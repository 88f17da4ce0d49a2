import { checkOptions } from '../errors/suggest';

const FILTER = ['where', 'withDeleted', 'primary'];
const SHAPE = ['select', 'with', 'withDeleted', 'primary', 'lock', 'onLocked'];
const FIND_ONE = [...SHAPE, 'where', 'orderBy', 'offset'];

const KNOWN = {
  find: new Set([...FIND_ONE, 'limit']),
  findOne: new Set(FIND_ONE),
  findById: new Set(SHAPE),
  findPage: new Set([...SHAPE, 'where', 'orderBy', 'limit', 'after']),
  stream: new Set([...FIND_ONE, 'limit', 'batchSize']),
  fromQuery: new Set(['select']),
  count: new Set(FILTER),
  exists: new Set(FILTER),
  sum: new Set(FILTER),
  avg: new Set(FILTER),
  min: new Set(FILTER),
  max: new Set(FILTER),
  groupBy: new Set([...FILTER, 'by', 'sum', 'avg', 'min', 'max', 'orderBy', 'limit', 'offset']),
  upsert: new Set(['on']),
  update: new Set(['where', 'all', 'set', 'withDeleted']),
  delete: new Set(['where', 'all', 'hard']),
  restore: new Set(['where', 'all']),
};

/** A repository call's options, once it is clear that it knows them all. */
export function optionsOf<Options>(call: keyof typeof KNOWN, options: Options | undefined): Options {
  if (options === undefined) return {} as Options;
  checkOptions(call, options, KNOWN[call]);
  return options;
}
