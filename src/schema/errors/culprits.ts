import type { EntityMetadata } from 'typeorm'
import { specOf } from '../../constraints/built-in.js'
import type { ConstraintSpec } from '../../metadata/constraint.js'
import type { Refusal } from '../dialects/dialect.js'
import type { Enforcement } from '../enforcement.js'

/** The rule that a database error stands for, and where it is broken. */
export interface Culprit {
  readonly entity: EntityMetadata
  readonly constraint: ConstraintSpec
  readonly path: readonly string[]
}

const standIn = (name: string): ConstraintSpec => specOf(name, {}, {}, {})

/**
 * Stand-ins for the constraints that the database enforces although no rule declares them, so that a violation can name
 * one.
 */
export const UNDECLARED = {
  notNull: standIn('NotNull'),
  unique: standIn('Unique'),
  foreignKey: standIn('ForeignKey'),
  referenced: standIn('Unreferenced'),
  tooLarge: standIn('Fits'),
  malformed: specOf('Fits', {}, { message: '{Fits.value}' }, {}),
}

/**
 * Picks the candidate whose table is in the schema that the error names. Tables of the same name in two schemas have
 * CHECKs of the same name, so that alone does not tell. An entity that names no schema is taken to be in the default
 * one.
 */
export function inSchemaOf<T>(
  { schema }: Refusal,
  candidates: readonly T[],
  tableOf: (candidate: T) => EntityMetadata,
): T | undefined {
  const within = (name: string | undefined): T | undefined =>
    candidates.find((candidate) => tableOf(candidate).schema === name)
  return within(schema) ?? (schema === undefined ? candidates[0] : within(undefined))
}

export const declared = ({ entities, constraint, path }: Enforcement): Culprit => ({
  entity: entities[0]!,
  constraint,
  path,
})
