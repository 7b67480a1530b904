import { shareIdentity } from './shared.js'

/** The base of every exception this package throws about validation. */
export class ValidationException extends Error {
  override name = 'ValidationException'
}

shareIdentity(ValidationException, 'ValidationException')

/** A constraint type is malformed: see `defineConstraint` and `composeConstraint`. */
export class ConstraintDefinitionException extends ValidationException {
  override name = 'ConstraintDefinitionException'
}

shareIdentity(ConstraintDefinitionException, 'ConstraintDefinitionException')

/** A constraint has impossible attributes or stands where it cannot apply. */
export class ConstraintDeclarationException extends ValidationException {
  override name = 'ConstraintDeclarationException'
}

shareIdentity(ConstraintDeclarationException, 'ConstraintDeclarationException')

/** A group sequence is cyclic, contradicts itself or redefines Default wrongly. */
export class GroupDefinitionException extends ValidationException {
  override name = 'GroupDefinitionException'
}

shareIdentity(GroupDefinitionException, 'GroupDefinitionException')
