import type { Session } from '../../dialects/session';
import { streamBatches } from '../../dialects/spool';
import type { Instance } from '../../hydration/maker';
import type { Store } from '../store';
import { instancesOf } from './load';
import type { Query } from './query';
import { planSelect } from './select-plan';

export async function* streamAll(
  store: Store,
  session: Session,
  query: Query,
  batchSize = 1000,
): AsyncGenerator<Instance> {
  const { plan, params } = planSelect(store, query);
  for await (const rows of streamBatches(session, plan.statement, params, batchSize)) {
    const instances = await instancesOf(store, session, { query, plan, rows });
    for (let at = 0; at < instances.length; at++) yield instances[at];
  }
}
