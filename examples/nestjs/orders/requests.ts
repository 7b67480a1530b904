import { InsertInput, Integer, Max, Min, NotEmpty, NotNull, OfType, UpdateInput } from 'typeorm-bean-validation'
import { Order } from './order.js'

/** Of `member`, a body can give the key and nothing else. Each of `lines` is a new row. */
export class NewOrder extends InsertInput(Order, { pick: ['member', 'deliverAt', 'shipping', 'lines'] }) {
  @NotEmpty() declare lines: Order['lines']
}

export class OrderPatch extends UpdateInput(Order, { pick: ['deliverAt', 'shipping'] }) {}

export class OrderQuery {
  @NotNull() @Integer() @Min(1) @Max(10_000) page: number = 1
  @NotNull() @Integer() @Min(1) @Max(50) limit: number = 20
  // `whitelist` strips a property that has no rule.
  @OfType('boolean') isPaid?: boolean
}
