import { type BuiltIn, builtIn } from './built-in.js'

/** Neither null nor undefined. */
export const NotNull: BuiltIn<unknown> = /* @__PURE__ */ builtIn('NotNull', {}, () => [{ kind: 'required' }])

/** Null or undefined. */
export const Null: BuiltIn<unknown> = /* @__PURE__ */ builtIn('Null', {}, () => [{ kind: 'absent' }])

export const AssertTrue: BuiltIn<boolean> = /* @__PURE__ */ builtIn('AssertTrue', {}, () => [
  { kind: 'oneOf', values: [true] },
])

export const AssertFalse: BuiltIn<boolean> = /* @__PURE__ */ builtIn('AssertFalse', {}, () => [
  { kind: 'oneOf', values: [false] },
])
