import type { ColumnModel } from '../columns/model.js'
import type { Storing } from '../columns/storing.js'
import { UnknownReads } from '../metadata/unknown.js'
import { cached } from '../support.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import type { Knowledge } from '../typeorm-internals/writes/kinds.js'
import type { Write } from '../typeorm-internals/writes/write.js'

/** What all the checks of one write share, those of its embedded objects too. */
export class WriteState {
  readonly unknownReads = new UnknownReads()
  #storings: Map<ColumnModel, Storing> | undefined

  constructor(
    readonly write: Write,
    /** From an audit: the names of the columns with a transformer that hold NULL. */
    readonly nullColumns?: readonly string[],
    /** The rules about stored rows that it has been found to break. */
    readonly broken?: ReadonlySet<object>,
  ) {}

  /** What TypeORM sends to a column, or `undefined`. */
  sent(column: ColumnMetadata): unknown {
    return this.write.values?.of(column)
  }

  /**
   * What the column would make of the value that it is sent. It is worked out once, since a transformer may be costly.
   */
  storing(model: ColumnModel): Storing {
    return cached((this.#storings ??= new Map<ColumnModel, Storing>()), model, () => {
      const sent = this.sent(model.column)
      return this.write.values?.areRaw ? model.storeRaw(sent) : model.store(sent)
    })
  }
}

/** The part of a `Row` that `relations.ts` reads. It is declared here because `row.ts` imports that file. */
export interface RowState {
  readonly state: WriteState
  readonly knowledge: Knowledge
  readonly given: Record<string, unknown> | undefined
  readonly stored: Record<string, unknown> | undefined
}
