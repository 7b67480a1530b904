// What the root entry needs of Node. A bundle for the browser gets `platform.browser.ts` in its place.
import { createHash } from 'node:crypto'
import * as nodeModule from 'node:module'
import { resolve } from 'node:path'

export { AsyncLocalStorage } from 'node:async_hooks'

export const sha256 = (text: string): string => createHash('sha256').update(text).digest('hex')

/** The application's own `require`. It is fetched by name, since webpack would try to bundle what it loads. */
export function applicationRequire(): NodeJS.Require {
  const createRequire = Reflect.get(nodeModule, 'createRequire')
  return createRequire(resolve(process.argv[1] ?? 'main.js'))
}
