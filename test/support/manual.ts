// The manual's pages, and the fenced blocks in them.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './projects.js'

export const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)]

/** The pages that build one project step by step. On every other page, each example stands alone. */
export const GUIDES = ['docs/getting-started.md', 'docs/nestjs-guide.md']

export const read = (path: string) => readFileSync(join(ROOT, path), 'utf8')

const FENCED = /^```(\w+)\n(.*?)^```$/gms

export const blocksOf = (page: string) =>
  [...read(page).matchAll(FENCED)].map(([, language, code]) => ({ language: language!, code: code! }))

export const proseOf = (page: string) => read(page).replace(FENCED, '')
