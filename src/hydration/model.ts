import type { Class } from '../entities/column-types';
import { hydrate, validate, type Validation } from './hydrate';
import { mappers, type Mappers } from './mappers';
import type { HydrateOptions } from './settings';

/** An optional base class, for `User.from(input)` in place of `hydrate(User, input)`. It adds nothing to instances. */
export abstract class Model {
  static from<T extends object, Context = unknown>(
    this: Class<T>,
    input: unknown,
    options?: HydrateOptions<NoInfer<T>, Context>,
  ): T {
    return hydrate(this, input, { mappers: mappers as Mappers<Context>, ...options });
  }

  static validate<T extends object, Context = unknown>(
    this: Class<T>,
    input: unknown,
    options?: HydrateOptions<NoInfer<T>, Context>,
  ): Validation<T> {
    return validate(this, input, { mappers: mappers as Mappers<Context>, ...options });
  }
}
