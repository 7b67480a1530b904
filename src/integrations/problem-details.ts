import { extendPlace, textOf, withoutKeys } from '../engine/place.js'
import type { ConstraintViolationException } from '../engine/violation-exception.js'
import { type ConstraintViolation, truncatedLists } from '../engine/violation.js'
import { display } from '../messages/display.js'
import { CROSS_PARAMETER } from '../metadata/executable-model.js'
import { isList, requireKnownOptions } from '../support.js'

/** The body of an HTTP error response as RFC 9457 defines it. Send it as `application/problem+json`. */
export interface ProblemDetails {
  /** A URI that names the kind of problem. `about:blank` unless you gave another. */
  readonly type: string
  /** A short summary of the problem, such as `Unprocessable Content`. */
  readonly title: string
  /** The HTTP status to respond with: 422 for invalid input, and 500 if it was a method's result that was invalid. */
  readonly status: 422 | 500
  /** A URI for this occurrence of the problem, if you gave one. */
  readonly instance?: string
  /** One entry for each violation. Empty when the status is 500. */
  readonly errors: readonly {
    /** A JSON pointer in its URI fragment form, as in the RFC: `#/lines/0/qty`. */
    readonly pointer: string
    /** The violation's message, with the field's label if you asked for labels. */
    readonly detail: string
    /** The constraint's name. */
    readonly code: string
    /** The row's position in a batch. It is left out when all the violations are about the first row. */
    readonly index?: number
  }[]
  /** Present when collecting stopped at `limits.maxViolations`, so that there may be more errors than are listed. */
  readonly truncated?: true
}

/** The options of `toProblemDetails`. */
export interface ProblemDetailsOptions {
  /** A URI that names this kind of problem in your API. `about:blank` unless given. */
  readonly type?: string
  /** A short summary of the problem. `Unprocessable Content` unless given. */
  readonly title?: string
  /** A URI for this occurrence of the problem, such as the path of the request. */
  readonly instance?: string
  /**
   * Readable names for fields, to put in each `detail`. Give them by path without indexes (`lines.qty`), by property
   * (`qty`), or as a function of the violation. A field that has no label goes by its path.
   */
  readonly labels?: Readonly<Record<string, string>> | ((violation: ConstraintViolation) => string | undefined)
  /**
   * The layout of each `detail`, with `{label}` and `{message}` in it. Unless given, it is `{label}: {message}` when
   * there are `labels`, and otherwise the message alone.
   */
  readonly format?: string
}

/**
 * Turns violations into the body of an HTTP error response, as RFC 9457 defines it. It has status 422, and a pointer, a
 * message and a code for each violation. It holds no field values, unless a message of your own quotes them.
 *
 * An invalid result of a `Validated` method is the server's fault, and gives status 500 with no details.
 *
 * ```ts
 * function toResponse(error: ConstraintViolationException): Response {
 *   const problem = toProblemDetails(error, { labels: { seatCount: 'Seats' } })
 *   return Response.json(problem, { status: problem.status, headers: { 'content-type': 'application/problem+json' } })
 * }
 * ```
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
