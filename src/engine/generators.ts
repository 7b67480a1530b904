// A bundle for the browser gets `generators.browser.ts` in its place.
export { compiledCheck } from './compiler.js'
export { precheckOf } from './precheck.js'
