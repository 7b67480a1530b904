/* eslint-disable @typescript-eslint/no-require-imports -- bundlers can follow `require`, and unlike `import` it waits to be called */

/** The only files of TypeORM that the plugin loads. This module is CommonJS in every build. */
function requirePersistence(): object {
  return {
    ...(require('typeorm/error/SubjectWithoutIdentifierError.js') as object),
    ...(require('typeorm/persistence/EntityPersistExecutor.js') as object),
    ...(require('typeorm/persistence/SubjectExecutor.js') as object),
  }
}

export = { requirePersistence }
