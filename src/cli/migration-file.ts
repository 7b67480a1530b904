import { mkdirSync, writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import type { MigrationPlan } from '../tools/plan-migration.js'

type Language = 'ts' | 'commonjs' | 'module'

/** Users' text stays text: nothing in a statement can end its literal, or go unseen. */
const literalOf = (sql: string): string =>
  `\`${sql.replace(/[\\`]|\$(?=\{)/g, '\\$&').replace(/(?![ \n])[\p{C}\p{Z}]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`)}\``

/** Writes an ordinary TypeORM migration, named as TypeORM's own are, and gives its path. */
export function writeMigration(path: string, { up, down, summary, online }: MigrationPlan, language: Language): string {
  const timestamp = Date.now()
  const words = basename(path).split(/[^a-z\d]+/i)
  const name = `${words
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('')
    .replace(/^(?=\d|$)/, 'Rules')}${timestamp}`
  const isTyped = language === 'ts'
  const method = (direction: string, statements: readonly string[]): string[] => [
    '',
    `  async ${direction}(${isTyped ? 'queryRunner: QueryRunner): Promise<void>' : 'queryRunner)'} {`,
    ...statements.map((sql) => `    await queryRunner.query(${literalOf(sql)})`),
    '  }',
  ]
  const notes = online
    ? [
        '',
        'It runs outside a transaction, so that writes go on meanwhile: use migration:run -t each, and migration:revert -t none.',
      ]
    : []
  const lines = [
    ...(isTyped ? ["import type { MigrationInterface, QueryRunner } from 'typeorm'", ''] : []),
    ...[...summary, ...notes].map((line) => `// ${line}`.trimEnd()),
    `${language === 'commonjs' ? 'module.exports =' : 'export'} class ${name}${isTyped ? ' implements MigrationInterface' : ''} {`,
    `  name = '${name}'`,
    ...(online ? ['  transaction = false'] : []),
    ...method('up', up),
    ...method('down', down),
    '}',
    '',
  ]
  const file = join(dirname(path), `${timestamp}-${basename(path)}.${isTyped ? 'ts' : 'js'}`)
  mkdirSync(dirname(file), { recursive: true })
  writeFileSync(file, lines.join('\n'), { flag: 'wx' })
  return file
}
