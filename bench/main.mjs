// Usage: npm run bench [-- start | one-row | peers | features | requests | size | writes | columns | scaling | audit | online | rows]
import { cpus } from 'node:os'
import { measureAudit } from './audit.mjs'
import { measureColumns } from './columns.mjs'
import { measureFeatures } from './features.mjs'
import { measureSize } from './size.mjs'
import { measureOnline } from './online.mjs'
import { measureOneRow } from './one-row.mjs'
import { comparePeers } from './peers.mjs'
import { compareRequests } from './requests.mjs'
import { measureRowRules } from './rows.mjs'
import { measureScaling } from './scaling.mjs'
import { measureStart } from './start.mjs'
import { compareWrites } from './writes.mjs'

const PARTS = {
  start: measureStart,
  'one-row': measureOneRow,
  peers: comparePeers,
  features: measureFeatures,
  requests: compareRequests,
  size: measureSize,
  writes: compareWrites,
  columns: measureColumns,
  scaling: measureScaling,
  audit: measureAudit,
  online: measureOnline,
  rows: measureRowRules,
}
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)
const unknown = chosen.find((name) => !Object.hasOwn(PARTS, name))
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choices: ${Object.keys(PARTS).join(', ')}`)

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`)
for (const name of chosen) await PARTS[name]()
