const shared = {
  moduleFileExtensions: ['ts', 'cts', 'js', 'cjs', 'mjs', 'json', 'node'],
  transform: { '\\.c?ts$': ['ts-jest', { tsconfig: { module: 'commonjs' } }] },
  moduleNameMapper: {
    '^typeorm-bean-validation$': '<rootDir>/src/index.ts',
    '^typeorm-bean-validation/(.*)$': '<rootDir>/src/$1.ts',
    '^(\\.\\.?/.*)\\.js$': '$1',
    '^(\\./(?:persistence-files|regexpp|class-transformer-storage))\\.cjs$': '$1.cts',
  },
  modulePathIgnorePatterns: ['<rootDir>/dist'],
}

export default {
  globalSetup: '<rootDir>/test/support/announce-databases.mjs',
  testTimeout: 120_000,
  maxWorkers: 2,
  // Each test file leaves its own copy of TypeORM behind. A worker that has grown past a gigabyte can take longer to free
  // that than Jest waits for it to exit.
  workerIdleMemoryLimit: '400MB',
  projects: [
    { ...shared, displayName: 'core', testMatch: ['<rootDir>/test/core/**/*.test.ts'] },
    {
      ...shared,
      displayName: 'typeorm 1',
      testMatch: ['<rootDir>/test/typeorm/**/*.test.ts'],
      globals: { TYPEORM_LINE: '1' },
    },
    {
      ...shared,
      displayName: 'typeorm 0.3',
      testMatch: ['<rootDir>/test/typeorm/**/*.test.ts'],
      globals: { TYPEORM_LINE: '0.3' },
      moduleNameMapper: { '^typeorm(/.*)?$': 'typeorm-0.3$1', ...shared.moduleNameMapper },
    },
    // These start processes of their own, against the built package.
    { ...shared, displayName: 'end to end', testMatch: ['<rootDir>/test/end-to-end/**/*.test.ts'] },
  ],
}
