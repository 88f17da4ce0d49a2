import type { Session } from '../../dialects/session';
import { streamBatches } from '../../dialects/spool';
import type { Instance } from '../../hydration/maker';
import type { Store } from '../store';
import { instancesOf } from './load';
import type { Query } from './query';
import { planSelect } from './select-plan';

/** `sessionAtStart` is asked when the first row is, which may be inside a transaction that began after the call. */
export async function* streamAll(
  store: Store,
  sessionAtStart: () => Session,
  query: Query,
  batchSize = 1000,
): AsyncGenerator<Instance> {
  const session = sessionAtStart();
  const { plan, params } = planSelect(store, query);
  for await (const rows of streamBatches(session, plan.statement, params, batchSize)) {
    const instances = await instancesOf(store, session, { query, plan, rows });
    for (let at = 0; at < instances.length; at++) yield instances[at];
  }
}
