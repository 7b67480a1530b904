import { shareIdentity } from './shared.js'

/**
 * The base class of this package's exceptions. Invalid data gives the subclass `ConstraintViolationException`.
 *
 * It is thrown as it is when validation could not be carried out: an option is wrong, a limit was passed, or a
 * validator of yours threw an error, which is then its `cause`.
 */
export class ValidationException extends Error {
  /** The name of the exception's class, such as `ConstraintViolationException`. */
  override name = 'ValidationException'
}

shareIdentity(ValidationException, 'ValidationException')

/** Thrown by `defineConstraint` and `composeConstraint` for a malformed definition, such as one with no name. */
export class ConstraintDefinitionException extends ValidationException {
  override name = 'ConstraintDefinitionException'
}

shareIdentity(ConstraintDefinitionException, 'ConstraintDefinitionException')

/**
 * Thrown for a constraint that is used wrongly: it has impossible attributes, as in `Size({ min: 5, max: 2 })`, or
 * stands where it cannot apply. It is a mistake in the code, and not in the data.
 *
 * Legacy decorators throw it for impossible attributes as the class is defined. Standard ones on members do not know
 * their class, and throw it when the class is first used.
 */
export class ConstraintDeclarationException extends ValidationException {
  override name = 'ConstraintDeclarationException'
}

shareIdentity(ConstraintDeclarationException, 'ConstraintDeclarationException')

/**
 * Thrown for groups that are defined wrongly. For example, a sequence includes itself, needs a group both before and
 * after another, or replaces a class's `Default` without listing that class.
 */
export class GroupDefinitionException extends ValidationException {
  override name = 'GroupDefinitionException'
}

shareIdentity(GroupDefinitionException, 'GroupDefinitionException')
