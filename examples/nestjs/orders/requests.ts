import { InsertInput, Integer, Max, Min, NotEmpty, NotNull, OfType, UpdateInput } from 'typeorm-bean-validation'
import { Order } from './order.js'

/** A body can name the member by its id, but cannot change that member. Each element of `lines` becomes a new row. */
export class NewOrder extends InsertInput(Order, { pick: ['member', 'deliverAt', 'shipping', 'lines'] }) {
  @NotEmpty() declare lines: Order['lines']
}

export class OrderPatch extends UpdateInput(Order, { pick: ['deliverAt', 'shipping'] }) {}

export class OrderQuery {
  @NotNull() @Integer() @Min(1) @Max(10_000) page: number = 1
  @NotNull() @Integer() @Min(1) @Max(50) limit: number = 20
  // This property needs some rule, or `whitelist` would strip it.
  @OfType('boolean') isPaid?: boolean
}
