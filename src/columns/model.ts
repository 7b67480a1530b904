import type { Driver } from 'typeorm'
import { isEqual } from '../equality.js'
import type { SqlDialect } from '../metadata/constraint.js'
import type { Form } from '../metadata/meaning.js'
import { UNKNOWN } from '../metadata/unknown.js'
import { cached, isBytes, isDate, isList, isMissing, isObject, isPlainObject, isThenable } from '../support.js'
import { isMongo } from '../typeorm-internals/drivers.js'
import type { ColumnMetadata } from '../typeorm-internals/metadata.js'
import { isRowId, storeByAffinity } from './affinity.js'
import { DOCUMENT_FIELD, typeOf } from './catalog.js'
import { type Conversions, inForms, JSON_CONVERSIONS, SCALAR_CONVERSIONS, toNumber } from './forms.js'
import { isJson } from './json.js'
import { type Binding, bindingOf } from './parameters.js'
import { Storing } from './storing.js'
import { startOfDay } from './temporal.js'
import {
  ALTERED,
  type ColumnKind,
  type ColumnType,
  type Definition,
  isScalar,
  Misfit,
  type Parameter,
  type Present,
  REFUSED,
} from './type.js'

const isNotANumber = (value: unknown): boolean => Number.isNaN(isDate(value) ? value.getTime() : value)

/** Whether `result` is the debris of converting a value that was not expected, such as NaN or `'[object Object]'`. */
function isJunk(result: unknown, value: unknown): boolean {
  if (typeof result !== 'string') return isNotANumber(result) && !isNotANumber(value)
  if (value === null) return /^null$/i.test(result)
  return typeof value !== 'string' && /^(?:undefined|Invalid Date|\[object Object\])$/i.test(result)
}

/**
 * Copies a value before we hand it to a transformer. A transformer may change its argument in place, and TypeORM has
 * yet to call it on the caller's own object.
 */
function copyOf(value: unknown, copiesInstances: boolean): unknown {
  if (isDate(value)) return new Date(value)
  if (isList(value)) return value.map((element) => copyOf(element, copiesInstances))
  if (
    !isObject(value) ||
    !(isPlainObject(value) || (copiesInstances && !('toJSON' in value) && !(Symbol.iterator in value)))
  )
    return value
  const entries = Object.entries(value).map(([key, inner]) => [key, copyOf(inner, copiesInstances)])
  return Object.setPrototypeOf(Object.fromEntries(entries), Object.getPrototypeOf(value) as object)
}

/** What one column does with a value, by its definition, its dialect and its driver. */
export class ColumnModel {
  readonly type: ColumnType
  readonly kind: ColumnKind
  /** The type's name in the database. */
  readonly typeName: string
  readonly isJson: boolean
  /** True on MongoDB. */
  readonly isDocumentField: boolean
  /** Whether the database generates a value when it is sent NULL, as for an auto-increment key. */
  readonly fillsNull: boolean
  /** Whether TypeORM or the database looks after the value, as for a generated key or a version. */
  readonly isMaintained: boolean
  /** Whether TypeORM or the database gives the column a value when an insert sends none. */
  readonly isFilledIn: boolean
  /** Whether TypeORM leaves the column out of an insert, whatever the object says. */
  readonly ignoresInserted: boolean
  readonly #default: unknown
  readonly #driver: Driver
  readonly #dialect: SqlDialect | undefined
  /** The column as TypeORM's own conversions see it, with its transformer left out. */
  readonly #bare: ColumnMetadata
  readonly #bind: Binding
  readonly #store: (parameter: Parameter) => unknown
  readonly #conversions: Conversions
  #steadiness: { readonly isSteady: boolean | undefined } | undefined

  constructor(
    readonly column: ColumnMetadata,
    driver: Driver,
    dialect: SqlDialect | undefined,
  ) {
    const isDocumentField = (this.isDocumentField = isMongo(driver))
    const name = (this.typeName = isDocumentField ? 'field' : driver.normalizeType(column))
    const length = isDocumentField ? undefined : Number(driver.getColumnLength?.(column)) || undefined
    const definition: Definition = { column, name, length, dialect, serverVersion: driver.version }
    const type = (this.type = isDocumentField ? DOCUMENT_FIELD : typeOf(definition))
    this.kind = type.kind
    this.isJson = isJson(column)
    this.fillsNull = column.generationStrategy === 'increment' || isRowId(definition)
    this.ignoresInserted = column.generationStrategy === 'increment' && dialect === 'postgres'
    const { isGenerated, isObjectId, asExpression, isCreateDate, isUpdateDate, isVersion, isTreeLevel } = column
    this.isMaintained =
      isGenerated || isObjectId || !!asExpression || isCreateDate || isUpdateDate || isVersion || isTreeLevel
    // On MongoDB, nothing applies a default.
    this.#default = isDocumentField ? undefined : column.default
    this.isFilledIn = this.isMaintained || this.fillsNull || !isMissing(this.#default)

    this.#driver = driver
    this.#dialect = dialect
    this.#bare = column.transformer
      ? Object.assign(Object.create(column) as ColumnMetadata, { transformer: undefined })
      : column
    this.#bind = bindingOf(driver.options.type)
    this.#store = dialect === 'sqlite' ? storeByAffinity(definition) : (parameter) => type.store(parameter)
    this.#conversions = this.isJson ? JSON_CONVERSIONS : SCALAR_CONVERSIONS
  }

  /** The type as the entity declares it, for messages. */
  get typeLabel(): string {
    const { type, isArray } = this.column
    return `${typeof type === 'string' ? type : this.typeName}${isArray ? '[]' : ''}`
  }

  get isNumeric(): boolean {
    return ['integer', 'decimal', 'float', 'double'].includes(this.kind)
  }

  /**
   * Whether the same value is always stored the same way, which is not so under a transformer that salts or encrypts.
   * The transformer is tried on some sample values, and this is `undefined` if it accepts none of them.
   */
  get isSteady(): boolean | undefined {
    return (this.#steadiness ??= { isSteady: this.column.transformer ? this.#trySamples() : true }).isSteady
  }

  /**
   * A quick test that most values pass: the value fits, and is loaded back as it is. False only means that `store` must
   * be asked.
   */
  keeps(value: Present): boolean {
    return this.#bare === this.column && this.type.keeps !== undefined && this.type.keeps(value)
  }

  /** Works out what comes of writing this value: whether it fits, and what would be loaded back. */
  store(value: unknown): Storing {
    if (!isMissing(value) && this.keeps(value)) return new Storing({}, () => ({ value }))
    const sent = this.#transform(value)
    // The transformer has thrown. TypeORM is about to get the same exception, so there is nothing for us to report.
    if (sent === UNKNOWN) return new Storing({ isNull: isMissing(value) })
    if (isMissing(sent)) return this.#storeNothing(value, sent)
    if (typeof sent === 'function' || this.#dialect === undefined) return new Storing({})

    const { transformer } = this.column
    const outcome = this.#prepareAndSend(sent)
    const isAltered = (!!transformer && isJunk(sent, value)) || this.type.alters?.(sent)
    const misfitAsSent = outcome instanceof Misfit ? outcome : isAltered ? ALTERED : undefined
    return new Storing({ misfit: misfitAsSent, isAdmitted: this.type.admits(sent) }, () => {
      const loaded = this.#load(outcome)
      const misfit = misfitAsSent ?? (transformer && isJunk(loaded, value) ? ALTERED : undefined)
      // A list that does not fit, such as one with a comma in an element, still loads as a list, which rules can judge.
      const isTheValue = misfit ? this.kind === 'collection' : !this.#isOneWay(value, outcome, loaded)
      return { value: isTheValue ? loaded : UNKNOWN, misfit }
    })
  }

  /** As `store`, for a value that reaches the driver without a transformer or TypeORM's conversions. */
  storeRaw(value: unknown): Storing {
    if (isMissing(value)) return this.#storeNothing(value, value)
    if (this.#dialect === undefined) return new Storing({})
    const outcome = this.#send(() => value)
    const misfit = outcome instanceof Misfit ? outcome : undefined
    const isAdmitted = this.kind === 'collection' || this.type.admits(value)
    return new Storing({ misfit, isAdmitted }, () => ({ value: this.#load(outcome) }))
  }

  /** An entity's value as TypeORM hands it to the driver. */
  prepare(value: unknown): unknown {
    return this.#driver.preparePersistentValue(
      this.column.transformer ? copyOf(value, this.isJson) : value,
      this.column,
    )
  }

  /** The entity's value for what the driver has returned. */
  hydrate(raw: unknown): unknown {
    return this.#driver.prepareHydratedValue(raw, this.column)
  }

  /** The column's default as it is loaded, where that is a value and not SQL. Otherwise `UNKNOWN`. */
  get loadedDefault(): unknown {
    const value = this.#default
    if (isMissing(value) || typeof value === 'function') return UNKNOWN
    if (this.column.isArray && value === '{}') return []
    return this.#load(typeof value === 'string' ? this.#send(() => value) : this.#prepareAndSend(value))
  }

  /** What NULL is loaded as, which a transformer may make something else. */
  get loadedNull(): unknown {
    return this.#load(null)
  }

  /** The value that a transformer stores as NULL and loads again, if there is one. Otherwise `UNKNOWN`. */
  get valueStoredAsNull(): unknown {
    const value = this.loadedNull
    return !isMissing(value) && value !== UNKNOWN && !isNotANumber(value) && this.#transform(value) === null
      ? value
      : UNKNOWN
  }

  /** The default as it was declared, where that is the value itself, rather than SQL or the stored form of something else. */
  get plainDefault(): unknown {
    const [value, { transformer }] = [this.#default, this.column]
    const isEncoded = transformer || this.isJson || this.kind === 'collection' || /date|time/.test(this.typeName)
    return !isEncoded && ['string', 'number', 'boolean'].includes(typeof value) ? value : UNKNOWN
  }

  /**
   * Converts a value from the form that this column loads into the forms that a rule asks for, such as `'1.50'` into
   * 1.5.
   */
  inForms(value: unknown, forms: readonly Form[]): unknown[] {
    const bare = this.unadorned(value)
    const spellings = (isScalar(value) && this.type.otherForms?.(value, forms)) || []
    return [...(bare === value ? [] : [bare]), ...spellings, ...inForms(bare, forms, this.#conversions)]
  }

  /** Removes what the database adds as it prints a value: padding, or a currency's symbols. */
  unadorned(value: unknown): unknown {
    return typeof value === 'string' ? (this.type.unadorned?.(value) ?? value) : value
  }

  /**
   * A value as class-level rules should see it, so that they can compare properties. Numeric text becomes a number if
   * the column loads numbers, and a `Date` for a `date` column becomes the start of its day.
   */
  meaningOf(value: unknown): unknown {
    if (this.column.transformer) return value
    if (isDate(value) && this.typeName === 'date' && this.type.admits(value)) {
      return startOfDay(this.dayOf(value) as string, this.column.utc ?? false)
    }
    const mayBeNumber = typeof value === 'string' && this.isNumeric
    return mayBeNumber && typeof this.store(value).loaded === 'number' ? (toNumber(value) ?? value) : value
  }

  /**
   * Turns a `Date` for a `date` column into the text of the day that TypeORM will write. Other values are returned as
   * they are.
   */
  dayOf(value: unknown): unknown {
    const isDay = this.typeName === 'date' && isDate(value) && !this.column.transformer && this.type.admits(value)
    return isDay ? this.#driver.preparePersistentValue(value, this.column) : value
  }

  #transform(value: unknown): unknown {
    try {
      return [this.column.transformer ?? []]
        .flat()
        .reduce(
          (result, transformer): unknown => transformer.to(result),
          this.column.transformer ? copyOf(value, this.isJson) : value,
        )
    } catch {
      return UNKNOWN
    }
  }

  #trySamples(): boolean | undefined {
    const contentOf = (sent: unknown): unknown =>
      isObject(sent) && !isDate(sent) && !isBytes(sent) ? { ...sent } : sent
    for (const sample of ['sample', 1, new Date(0), {}, []]) {
      const [first, second] = [this.#transform(sample), this.#transform(sample)]
      const isStorable = first !== UNKNOWN && !isMissing(first) && typeof first !== 'function' && !isJunk(first, sample)
      // An asynchronous transformer may reject a sample, and an unhandled rejection would end the process.
      if (isThenable(first)) void Promise.allSettled([first, second])
      else if (isStorable) return isEqual(contentOf(first), contentOf(second))
    }
    return undefined
  }

  /**
   * Whether the transformer cannot be undone, as with a hash. What such a column loads is not the value in another
   * form, so rules must not judge it. It is recognised by writing the loaded value again, which then gives yet another.
   */
  #isOneWay(value: unknown, outcome: unknown, loaded: unknown): boolean {
    if (!this.column.transformer || loaded === UNKNOWN || isEqual(value, loaded)) return false
    const sent = this.#transform(loaded)
    const again = sent === UNKNOWN || isMissing(sent) ? UNKNOWN : this.#prepareAndSend(sent)
    return !isEqual(again, outcome) && !isEqual(this.#load(again), loaded)
  }

  #prepareAndSend(value: Present): unknown {
    return this.#send(() => this.#driver.preparePersistentValue(value, this.#bare))
  }

  /**
   * For a write that sends null or nothing. If a value was given, a transformer has dropped it. What that transformer
   * then loads for NULL is not counted as a misfit.
   */
  #storeNothing(value: unknown, sent: null | undefined): Storing {
    const isNull = !(sent === undefined ? this.isFilledIn : this.fillsNull)
    if (!isNull || isMissing(value)) return new Storing({ isNull })
    return new Storing({ isNull, misfit: this.column.isNullable ? undefined : REFUSED }, () => {
      const loaded = this.#load(null)
      return { value: isNotANumber(loaded) ? null : loaded }
    })
  }

  /** What the driver would return for what `prepare` gives it: a value, a `Misfit` or `UNKNOWN`. */
  #send(prepare: () => unknown): unknown {
    try {
      const prepared = prepare()
      if (isMissing(prepared)) return ALTERED
      if (this.#dialect === 'postgres' && isObject(prepared) && !isDate(prepared)) {
        if (isList(prepared) && this.type.storeList) return this.type.storeList(prepared)
        if (this.type.isUnknown) return UNKNOWN
      }
      const parameter = this.#bind(prepared)
      return parameter === UNKNOWN || parameter instanceof Misfit ? parameter : this.#store(parameter)
    } catch {
      // As TypeORM or the driver would, for a cycle in JSON or a value of the wrong type.
      return REFUSED
    }
  }

  #load(outcome: unknown): unknown {
    if (outcome === UNKNOWN || outcome instanceof Misfit) return UNKNOWN
    try {
      return this.hydrate(outcome)
    } catch {
      return UNKNOWN
    }
  }
}

/** The models of one data source's columns. */
export type ColumnModels = (column: ColumnMetadata) => ColumnModel

export function columnModelsOf(driver: Driver, dialect: SqlDialect | undefined): ColumnModels {
  const models = new Map<ColumnMetadata, ColumnModel>()
  return (column) => cached(models, column, () => new ColumnModel(column, driver, dialect))
}
