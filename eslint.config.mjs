import js from '@eslint/js'
import { createNodeResolver, importX } from 'eslint-plugin-import-x'
import regexp from 'eslint-plugin-regexp'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import tseslint from 'typescript-eslint'

/** Each folder may import from those before it, and from no other. */
const LAYERS = [
  'messages',
  'metadata',
  'constraints',
  'engine',
  'parsing',
  'typeorm-internals',
  'columns',
  'entities',
  'schema',
  'rows',
  'stored-rules',
  'requests',
  'lifecycle',
  'tools',
  'cli',
  'integrations',
]

/** What `/core`, `/identifiers` and `/locales` load. */
const CORE = [
  'src/{core,identifiers,locales,support,shared,exceptions}.ts',
  'src/{messages,metadata,constraints,engine,parsing}/**',
  'src/integrations/{problem-details.ts,standard-schema/**}',
]

const restrict = (...patterns) => ({ 'no-restricted-imports': ['error', { patterns }] })
const INTERNALS = { regex: '^typeorm/', message: 'Only src/typeorm-internals may reach into TypeORM.' }

export default defineConfig(
  { ignores: ['**/dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.{ts,cts}'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX, regexp },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
      'import-x/resolver-next': [createNodeResolver({ extensionAlias: { '.js': ['.ts', '.js'] } })],
    },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': [
        'error',
        {
          zones: LAYERS.slice(0, -1).map((layer, i) => ({
            target: `src/${layer}`,
            from: LAYERS.slice(i + 1).map((later) => `src/${later}`),
          })),
        },
      ],
      'no-restricted-syntax': ['error', { selector: '[accessibility="private"]', message: 'Use #private.' }],
      'regexp/no-super-linear-backtracking': ['error', { report: 'potential' }],
      'regexp/no-super-linear-move': 'error',
      ...restrict(INTERNALS),
    },
  },
  { files: ['src/typeorm-internals/**'], rules: restrict() },
  {
    files: CORE,
    rules: {
      ...restrict({
        regex: '^[^.]|/(?:typeorm-internals|columns|entities|schema|rows|stored-rules|lifecycle|tools|cli)/',
        message: '/core loads nothing but itself.',
      }),
      'no-restricted-globals': ['error', 'Buffer', 'process', 'require'],
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
)
