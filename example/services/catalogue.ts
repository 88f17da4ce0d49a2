import { gt, lte, type Database, type Repository } from 'rowbound';
import { Product } from '../entities';

const PAGE_SIZE = 3;

export class Catalogue {
  readonly #products: Repository<Product>;

  constructor(db: Database) {
    this.#products = db.repository(Product);
  }

  /** What can be bought for at most `price`, cheapest first. */
  affordable(price: string): Promise<Product[]> {
    return this.#products.find({
      where: { listed: true, stock: gt(0), price: lte(price) },
      orderBy: { price: 'asc' },
    });
  }

  /** `after` is the `next` of the page before. The result's type has just these properties and relations. */
  page(after?: string | null) {
    return this.#products.findPage({
      where: { listed: true },
      select: ['name', 'price'],
      with: { category: { required: true }, tags: { orderBy: { label: 'asc' } } },
      orderBy: { name: 'asc' },
      limit: PAGE_SIZE,
      after,
    });
  }
}
