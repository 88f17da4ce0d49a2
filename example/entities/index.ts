export { Category } from './category';
export { Customer } from './customer';
export { Order } from './order';
export { OrderLine } from './order-line';
export { Product } from './product';
export { Tag } from './tag';
