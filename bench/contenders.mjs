// The same rules in each library. A shape is a list of fields, and a contender turns it into a function that returns
// the total length of the messages, which is zero for a valid object.
import 'reflect-metadata'
import Ajv from 'ajv'
import { type } from 'arktype'
import * as cv from 'class-validator'
import * as bv from 'typeorm-bean-validation'
import * as v from 'valibot'
import * as z from 'zod'

const lengthOf = (issues) => {
  let length = 0
  for (const issue of issues) length += issue.message.length
  return length
}
const objectOf = (fields, convert) => Object.fromEntries(fields.map((field) => [field.name, convert(field)]))
const decorate = (shape, decoratorsOf) => {
  for (const field of shape.fields)
    for (const decorator of decoratorsOf(field)) decorator(shape.Class.prototype, field.name)
}

function ours(shape) {
  decorate(shape, ({ kind, min, max, pattern, values, of }) => {
    if (of) ours(of)
    const rules = {
      text: () => [bv.Length({ min, max })],
      code: () => [bv.Pattern(pattern)],
      integer: () => [bv.OfType('number'), bv.Integer(), bv.Range({ min, max })],
      number: () => [bv.OfType('number'), bv.Min(min)],
      flag: () => [bv.OfType('boolean')],
      choice: () => [bv.OneOf(values)],
      object: () => [bv.Valid(() => of.Class)],
      list: () => [bv.Size({ min, max }), bv.Valid(() => of.Class)],
    }
    return [bv.NotNull(), ...rules[kind]()]
  })
  return (object) => lengthOf(bv.validate(object))
}

function classValidator(shape) {
  decorate(shape, ({ kind, min, max, pattern, values, of }) => {
    if (of) classValidator(of)
    return {
      text: () => [cv.Length(min, max)],
      code: () => [cv.Matches(pattern)],
      integer: () => [cv.IsInt(), cv.Min(min), cv.Max(max)],
      number: () => [cv.Min(min)],
      flag: () => [cv.IsBoolean()],
      choice: () => [cv.IsIn(values)],
      object: () => [cv.IsDefined(), cv.ValidateNested()],
      list: () => [cv.ArrayMinSize(min), cv.ArrayMaxSize(max), cv.ValidateNested()],
    }[kind]()
  })
  const total = (errors) =>
    errors.reduce(
      (sum, error) => sum + Object.values(error.constraints ?? {}).join('').length + total(error.children),
      0,
    )
  return (object) => total(cv.validateSync(object))
}

function zod(shape) {
  const schemaOf = ({ fields }) =>
    z.object(
      objectOf(fields, ({ kind, min, max, pattern, values, of }) =>
        ({
          text: () => z.string().min(min).max(max),
          code: () => z.string().regex(pattern),
          integer: () => z.int().min(min).max(max),
          number: () => z.number().min(min),
          flag: () => z.boolean(),
          choice: () => z.enum(values),
          object: () => schemaOf(of),
          list: () => z.array(schemaOf(of)).min(min).max(max),
        })[kind](),
      ),
    )
  const schema = z.compile(schemaOf(shape))
  return (object) => {
    const result = schema.safeParse(object)
    return result.success ? 0 : lengthOf(result.error.issues)
  }
}

function valibot(shape) {
  const schemaOf = ({ fields }) =>
    v.object(
      objectOf(fields, ({ kind, min, max, pattern, values, of }) =>
        ({
          text: () => v.pipe(v.string(), v.minLength(min), v.maxLength(max)),
          code: () => v.pipe(v.string(), v.regex(pattern)),
          integer: () => v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max)),
          number: () => v.pipe(v.number(), v.minValue(min)),
          flag: () => v.boolean(),
          choice: () => v.picklist(values),
          object: () => schemaOf(of),
          list: () => v.pipe(v.array(schemaOf(of)), v.minLength(min), v.maxLength(max)),
        })[kind](),
      ),
    )
  const schema = schemaOf(shape)
  return (object) => {
    const result = v.safeParse(schema, object)
    return result.success ? 0 : lengthOf(result.issues)
  }
}

export const arkSchemaOf = ({ fields }) =>
  type(
    objectOf(fields, ({ kind, min, max, pattern, values, of }) =>
      ({
        text: () => `${min} <= string <= ${max}`,
        code: () => pattern,
        integer: () => `${min} <= number.integer <= ${max}`,
        number: () => `number >= ${min}`,
        flag: () => 'boolean',
        choice: () => type.enumerated(...values),
        object: () => arkSchemaOf(of),
        list: () => arkSchemaOf(of).array().atLeastLength(min).atMostLength(max),
      })[kind](),
    ),
  )

function arkType(shape) {
  const schema = arkSchemaOf(shape)
  return (object) => {
    const result = schema(object)
    return result instanceof type.errors ? lengthOf(result.issues) : 0
  }
}

function ajv(shape) {
  const schemaOf = ({ fields }) => ({
    type: 'object',
    required: fields.map(({ name }) => name),
    properties: objectOf(fields, ({ kind, min, max, pattern, values, of }) =>
      ({
        text: () => ({ type: 'string', minLength: min, maxLength: max }),
        code: () => ({ type: 'string', pattern: pattern.source }),
        integer: () => ({ type: 'integer', minimum: min, maximum: max }),
        number: () => ({ type: 'number', minimum: min }),
        flag: () => ({ type: 'boolean' }),
        choice: () => ({ enum: values }),
        object: () => schemaOf(of),
        list: () => ({ type: 'array', items: schemaOf(of), minItems: min, maxItems: max }),
      })[kind](),
    ),
  })
  const check = new Ajv({ allErrors: true }).compile(schemaOf(shape))
  return (object) => (check(object) ? 0 : lengthOf(check.errors))
}

/** The `if`s that one would write for each class, with fixed messages. */
function handWritten(shape) {
  const patterns = []
  const checksOf = ({ fields }, owner) =>
    fields
      .map(({ name, kind, min, max, pattern, values, of }) => {
        const x = `${owner}.${name}`
        const unless = (condition) => `if (!(${condition})) issues.push({ path: '${name}', message: 'is not valid' });`
        return {
          text: () => unless(`typeof ${x} === 'string' && ${x}.length >= ${min} && ${x}.length <= ${max}`),
          code: () => unless(`typeof ${x} === 'string' && pattern${patterns.push(pattern) - 1}.test(${x})`),
          integer: () => unless(`Number.isInteger(${x}) && ${x} >= ${min} && ${x} <= ${max}`),
          number: () => unless(`typeof ${x} === 'number' && ${x} >= ${min}`),
          flag: () => unless(`typeof ${x} === 'boolean'`),
          choice: () => unless(values.map((value) => `${x} === '${value}'`).join(' || ')),
          object: () => `${unless(`typeof ${x} === 'object' && ${x} !== null`)} else { ${checksOf(of, x)} }`,
          list: () =>
            `${unless(`Array.isArray(${x}) && ${x}.length >= ${min} && ${x}.length <= ${max}`)} else for (const item of ${x}) { ${checksOf(of, 'item')} }`,
        }[kind]()
      })
      .join('\n')
  const body = checksOf(shape, 'object')
  const check = new Function(
    ...patterns.map((_, i) => `pattern${i}`),
    `return (object) => { const issues = []; ${body}; return issues }`,
  )(...patterns)
  return (object) => lengthOf(check(object))
}

export const OURS = 'this package'
export const BASELINE = 'hand-written'
export const CONTENDERS = {
  [OURS]: ours,
  ArkType: arkType,
  'Zod (compiled)': zod,
  Ajv: ajv,
  Valibot: valibot,
  'class-validator': classValidator,
  [BASELINE]: handWritten,
}
