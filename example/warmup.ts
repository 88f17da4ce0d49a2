import { join } from 'node:path';
import { warmup } from 'rowbound';
import * as entities from './entities';

// The same as: rowbound warmup --entities example/entities --out example/.cache
console.log(`Warmed the cache of ${warmup(join(__dirname, '.cache'), entities)} entities.`);
