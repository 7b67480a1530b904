import { type BuiltIn, builtIn } from './built-in.js'

/**
 * Requires a value: anything but null and undefined. The empty string passes, so consider `NotBlank` for text. On a
 * column, it also becomes NOT NULL in the schema.
 *
 * Most other constraints let a missing value pass, so put this beside them where the value is required.
 */
export const NotNull: BuiltIn<unknown> = /* @__PURE__ */ builtIn('NotNull', {}, () => [{ kind: 'required' }])

/** Requires that there is no value: only null and undefined pass. It is most useful in a group, or under `When`. */
export const Null: BuiltIn<unknown> = /* @__PURE__ */ builtIn('Null', {}, () => [{ kind: 'absent' }])

/**
 * Requires the boolean `true`. Other truthy values, such as `1`, are violations. Null and undefined pass.
 *
 * On a getter or an `isX()` method, it is a short way to write a rule about several properties.
 */
export const AssertTrue: BuiltIn<boolean> = /* @__PURE__ */ builtIn('AssertTrue', {}, () => [
  { kind: 'oneOf', values: [true] },
])

/** Requires the boolean `false`. `0` and the empty string are violations. Null and undefined pass. */
export const AssertFalse: BuiltIn<boolean> = /* @__PURE__ */ builtIn('AssertFalse', {}, () => [
  { kind: 'oneOf', values: [false] },
])
