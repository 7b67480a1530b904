import { isObject } from '../support.js'
import type { Write } from '../typeorm-internals/writes/write.js'

/** What some writes would send now, to tell later whether the caller has changed it. */
export function snapshotOf(writes: readonly Write[]): unknown[] {
  const contents: unknown[] = []
  for (const { metadata, values } of writes)
    for (const column of metadata.columns) contents.push(contentOf(values?.of(column)))
  return contents
}

function contentOf(value: unknown): unknown {
  // Binary data may be too large to copy, so it is compared by identity. Only a custom validator would look inside it.
  if (!isObject(value) || ArrayBuffer.isView(value)) return value
  try {
    return JSON.stringify(value)
  } catch {
    return value
  }
}

export function differ(before: readonly unknown[], after: readonly unknown[]): boolean {
  return before.length !== after.length || before.some((value, i) => !Object.is(value, after[i]))
}
