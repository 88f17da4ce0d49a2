import { relative } from 'node:path';
import { warmup } from '../../hydration/warmup';
import { command } from '../command';
import { ENTITIES_FLAG, loadEntities } from '../entities';

export const warmupCommand = command({
  name: 'warmup',
  summary: 'Write the metadata cache and precompiled hydrators.',
  details: 'Load them at start-up with metadata.load(folder, entities).',
  flags: {
    ...ENTITIES_FLAG,
    out: { value: 'folder', required: true, path: true, about: "The cache's folder." },
    check: { about: 'Write nothing, and fail if the cache is stale.' },
  },
  async run({ entities, out, check }) {
    const count = warmup(out, await loadEntities(entities), { check });
    const cache = `cache of ${count} ${count === 1 ? 'class' : 'classes'}`;
    const folder = relative('', out) || '.';
    console.log(check ? `The ${cache} in ${folder} is up to date.` : `Wrote the ${cache} to ${folder}.`);
  },
});
