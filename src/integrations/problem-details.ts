import { extendPlace, textOf, withoutKeys } from '../engine/place.js'
import type { ConstraintViolationException } from '../engine/violation-exception.js'
import { type ConstraintViolation, truncatedLists } from '../engine/violation.js'
import { display } from '../messages/display.js'
import { CROSS_PARAMETER } from '../metadata/executable-model.js'
import { isList, requireKnownOptions } from '../support.js'

/** An RFC 9457 document, to be sent as `application/problem+json`. */
export interface ProblemDetails {
  readonly type: string
  readonly title: string
  readonly status: 422 | 500
  readonly instance?: string
  readonly errors: readonly {
    /** A JSON pointer in its URI fragment form, as in the RFC: `#/lines/0/qty`. */
    readonly pointer: string
    readonly detail: string
    /** The constraint's name. */
    readonly code: string
    /** The row's place in the batch, where a batch was refused for a row other than its first. */
    readonly index?: number
  }[]
  /** Present when collecting stopped at the limit. */
  readonly truncated?: true
}

export interface ProblemDetailsOptions {
  readonly type?: string
  readonly title?: string
  readonly instance?: string
  /** Names for fields, by path without indexes (`lines.qty`) or by property (`qty`), or as a function. */
  readonly labels?: Readonly<Record<string, string>> | ((violation: ConstraintViolation) => string | undefined)
  /** With `{label}` and `{message}`. `{label}: {message}` when there are labels, and otherwise the message alone. */
  readonly format?: string
}

/**
 * Describes violations for an HTTP client, without field values. A method's wrong result is the server's fault, and
 * gives status 500 with no details.
 */
export function toProblemDetails(
  error: ConstraintViolationException | readonly ConstraintViolation[],
  options: ProblemDetailsOptions = {},
): ProblemDetails {
  requireKnownOptions(options, ['type', 'title', 'instance', 'labels', 'format'], 'toProblemDetails')
  const { violations, truncated } = isList(error)
    ? { violations: error, truncated: truncatedLists.has(error) }
    : (error ?? {})
  if (!isList(violations))
    throw new TypeError('toProblemDetails takes a ConstraintViolationException or its violations')
  const { type = 'about:blank', title = 'Unprocessable Content', instance } = options
  if (violations.some(({ call }) => call === 'result')) {
    return { type: 'about:blank', title: 'Internal Server Error', status: 500, errors: [] }
  }

  const isBatch = violations.some(({ index }) => index)
  const errors = violations.map((violation) => ({
    pointer: pointerTo(violation.path.slice(hiddenStepsOf(violation))),
    detail: detailOf(violation, options),
    code: violation.constraint.name,
    ...(isBatch && { index: violation.index }),
  }))
  return {
    type,
    title,
    status: 422,
    ...(instance !== undefined && { instance }),
    errors,
    ...(truncated && { truncated }),
  }
}

/** A client knows neither the method nor, if it has sent an object, the parameter that took it. */
function hiddenStepsOf({ call, path }: ConstraintViolation): number {
  return call === undefined ? 0 : path.length > 2 || path[1] === CROSS_PARAMETER ? 2 : 1
}

function pointerTo(path: readonly unknown[]): string {
  // A lone surrogate is legal in a JSON key, and `encodeURIComponent` throws on it.
  const escape = (key: string): string =>
    encodeURIComponent(
      key
        .replaceAll('~', '~0')
        .replaceAll('/', '~1')
        .replace(/\p{Cs}/gu, '\uFFFD'),
    )
  return ['#', ...path.map((key) => escape(display(key)))].join('/')
}

function detailOf(violation: ConstraintViolation, { labels, format }: ProblemDetailsOptions): string {
  const { message, propertyPath } = violation
  if (labels === undefined && format === undefined) return message
  const names = withoutKeys(propertyPath).split('.')
  const given =
    typeof labels === 'function'
      ? labels(violation)
      : [propertyPath, names.join('.'), names.at(-1) ?? '']
          .map((key) => (labels && Object.hasOwn(labels, key) ? labels[key] : undefined))
          .find((label) => label !== undefined)
  const label =
    given ??
    (violation.call ? textOf(extendPlace(undefined, violation.path.slice(hiddenStepsOf(violation)))) : propertyPath)
  if (label === '') return message
  return (format ?? '{label}: {message}').replace(/\{(?:label|message)\}/g, (term) =>
    term === '{label}' ? label : message,
  )
}
