import { gte, increment, type Database } from 'rowbound';
import { Customer, Order, OrderLine, Product } from '../entities';

export class OutOfStockError extends Error {}

export class Orders {
  constructor(private readonly db: Database) {}

  /** Takes the items, by SKU, out of stock and records the order: all of it, or nothing. */
  place(email: string, quantities: Record<string, number>): Promise<Order> {
    return this.db.transaction(async () => {
      const customer = await this.db.repository(Customer).findOneOrFail({ where: { email } });
      const order = await this.db.repository(Order).insert({ customerId: customer.id });
      // Every order locks products in the same sequence, so that two of them cannot deadlock.
      for (const sku of Object.keys(quantities).sort()) await this.#addLine(order, sku, quantities[sku]);
      return order;
    });
  }

  latestOf(customerId: number) {
    return this.db.repository(Order).find({
      where: { customerId },
      with: { customer: true, lines: { orderBy: { productId: 'asc' }, with: { product: { select: ['name'] } } } },
      orderBy: { id: 'desc' },
      limit: 1,
    });
  }

  /** It is handed no transaction, and joins its caller's all the same. */
  async #addLine(order: Order, sku: string, quantity: number): Promise<void> {
    if (quantity < 1) throw new RangeError(`Order at least one of ${sku}.`);
    const products = this.db.repository(Product);
    const { id, name, price } = await products.findOneOrFail({ where: { sku, listed: true } });
    // One statement checks the stock and lowers it, so that no other order comes between.
    const taken = await products.update({ where: { id, stock: gte(quantity) }, set: { stock: increment(-quantity) } });
    if (taken === 0) throw new OutOfStockError(`${name}: fewer than ${quantity} in stock.`);
    await this.db.repository(OrderLine).insert({ orderId: order.id, productId: id, quantity, unitPrice: price });
  }
}
