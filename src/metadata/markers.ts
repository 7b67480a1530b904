import { ConstraintDeclarationException } from '../exceptions.js'
import { shared } from '../shared.js'
import { declareOn, type Mark } from './declarations.js'
import {
  type DecorationSite,
  isClassSyntax,
  isDecoratorCall,
  labelOf,
  propertyOfGetter,
  siteOf,
} from './decoration-site.js'
import type { Constraint } from './decorator-types.js'

const marks = shared('marks', () => new WeakMap<object, Mark>())

export const factories = shared('factories', () => new WeakSet<object>())

/**
 * Makes the function that users call, such as `Size`. If `build` refuses its arguments, the exception waits until the
 * result is put on something, so that it can name the class and the property.
 */
export function markerFactory<Args extends unknown[], T = unknown>(
  name: string,
  build: (...args: Args) => Mark,
): (...args: Args) => Constraint<T> {
  const factory = (...args: Args): Constraint<T> => {
    rejectMissingParentheses(name, args)
    try {
      const mark = build(...args)
      // `Object.assign` is used because V8 gives each `{ ...constraint, factory }` a hidden class of its own, which
      // slows all the code that reads constraints.
      return toMarker(
        mark.kind === 'constraint'
          ? { kind: 'constraint', constraint: Object.assign({}, mark.constraint, { factory }) }
          : mark,
      )
    } catch (error) {
      if (!(error instanceof ConstraintDeclarationException)) throw error
      // The factory was itself used as a class decorator. If it returned a marker, that would replace the class.
      if (args.length === 1 && isClassSyntax(args[0]) && name !== 'Valid') throw missingParentheses(name, args)
      return toMarker({ kind: 'mistake', problem: `@${name}: ${error.message}` })
    }
  }
  factories.add(factory)
  return factory
}

export function rejectMissingParentheses(name: string, args: readonly unknown[]): void {
  const onConstructorParameter = typeof args[0] === 'function' && typeof args[2] === 'number'
  if (isDecoratorCall(args) || onConstructorParameter) throw missingParentheses(name, args)
}

function missingParentheses(name: string, args: readonly unknown[]): ConstraintDeclarationException {
  return mistakeAt(labelOf(siteOf(args)), `@${name} must be called: write @${name}(…)`)
}

export function markOf(marker: unknown): Mark {
  const mark = typeof marker === 'function' ? marks.get(marker) : undefined
  return mark ?? { kind: 'mistake', problem: 'expected a called constraint, such as NotNull() with its parentheses' }
}

export function mistakeAt(label: string, problem: string): ConstraintDeclarationException {
  return new ConstraintDeclarationException(`${label}: ${problem}`)
}

/** Throws if a mark is a wrong declaration, or holds one at any depth, as inside `@Each`. */
export function requireSound(mark: Mark, label: string): void {
  if (mark.kind === 'mistake') throw mistakeAt(label, mark.problem)
  if ('marks' in mark) for (const inner of mark.marks) requireSound(inner, label)
}

export function toMarker<T>(mark: Mark): Constraint<T> {
  const decorator = (...args: unknown[]): void => declare(mark, siteOf(args))
  marks.set(decorator, mark)
  return decorator as Constraint<T>
}

function declare(mark: Mark, site: DecorationSite): void {
  const { kind, name, method, read } = site
  if (typeof name === 'symbol') throw mistakeAt(labelOf(site), 'a member named by a symbol cannot be constrained')
  // Without the class's name, the mistake is left for the model to report.
  if (site.className !== undefined) requireSound(mark, labelOf(site))
  // The standard ignores static members.
  if (site.isStatic) return

  // Decorators run from the last to the first, so each goes in front to restore the order they were written in.
  const declaration = declareOn(site.owner)
  if (kind === 'class') declaration.marks.unshift(mark)
  else if (kind === 'property') declaration.property(name, { read }).marks.unshift(mark)
  else if (kind === 'parameter') (declaration.executable(name).parameters[site.parameterIndex!] ??= []).unshift(mark)
  else {
    declaration.executable(name).marks.unshift(mark)
    const property = propertyOfGetter(name, method)
    if (property !== undefined) declaration.property(property, { method: name }).marks.unshift(mark)
  }
}
