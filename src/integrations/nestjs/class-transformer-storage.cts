/* eslint-disable @typescript-eslint/no-require-imports -- bundlers take a `require` inside `try` for an optional package */

/**
 * Gives undefined if the application does not have class-transformer. This module is CommonJS in every build, so that
 * it can use `require`.
 */
function requireTransformerStorage(): unknown {
  try {
    return (require('class-transformer/cjs/storage') as { defaultMetadataStorage: unknown }).defaultMetadataStorage
  } catch {
    return undefined
  }
}

export = { requireTransformerStorage }
