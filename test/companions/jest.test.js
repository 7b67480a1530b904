import assert from 'node:assert/strict'
import { test } from 'node:test'
import { node } from './support.js'

test("Jest's ESM mode runs a NestJS 12 application with the module", async () => {
  const config = JSON.stringify({ transform: {}, testMatch: ['<rootDir>/fixtures/*.spec.js'] })
  const { status, stderr } = await node(
    '--experimental-vm-modules',
    'node_modules/jest/bin/jest.js',
    '--config',
    config,
  )
  assert.equal(status, 0, stderr)
})
