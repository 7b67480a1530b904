// Judges a history by the database's own log, and by a model of the rules that is written out here.
import { type Call, collide, indexedKeysOn, type KeyName } from './calls.js'
import { type History, isAbort, type Outcome } from './history.js'
import { type Entry, MOVES, type Row } from './table.js'

interface Setting {
  readonly database: string
  readonly triggers: boolean
}

const KEYS: KeyName[] = ['id', 'code', 'handle', 'name']

function forbiddenIn({ old, new: row }: Entry): string[] {
  if (!row) return []
  if (!old) return row.state === 'draft' ? [] : ['state: Transitions']
  return [
    row.state !== old.state && !MOVES[old.state]?.includes(row.state) && 'state: Transitions',
    old.owner !== null && row.owner !== old.owner && 'owner: Immutable',
    old.state === 'live' && row.total !== old.total && 'total: Immutable',
  ].filter((rule) => rule !== false)
}

const duplicatesIn = (table: readonly Row[]) =>
  KEYS.filter((key) => table.some((one) => table.some((other) => one !== other && collide(key, one, other))))

/** Plays one way of a call on a table. Gives the rules that it breaks, and the resulting table if it may be accepted. */
function attempt(steps: Call['ways'][number], start: readonly Row[], indexed: readonly KeyName[]) {
  const broken: string[] = []
  let mayBeAccepted = true
  let table = start
  for (const step of steps) {
    for (const entry of step(table)) {
      const others = table.filter((other) => other !== entry.old)
      const taken = KEYS.filter((key) => entry.new && others.some((other) => collide(key, entry.new!, other)))
      broken.push(...forbiddenIn(entry), ...taken.map((key) => `${key}: UniqueValue`))
      if (entry.isAmbiguous) broken.push('cannot be checked')
      // Only an index minds a duplicate that a later row of the call resolves.
      if (forbiddenIn(entry).length > 0 || taken.some((key) => indexed.includes(key))) mayBeAccepted = false
      table = entry.new ? [...others, entry.new] : others
    }
  }
  return { broken, table: mayBeAccepted && duplicatesIn(table).length === 0 ? table : undefined }
}

/** Yields every rule that the call could break, if any of the other calls ran before it in any order. */
function* possibleRefusals(
  call: Call,
  others: readonly Call[],
  table: readonly Row[],
  indexed: readonly KeyName[],
  seen = new Set<string>(),
): Generator<string> {
  const key = JSON.stringify([others.map(({ stamp }) => stamp), table.toSorted((a, b) => a.id - b.id)])
  if (seen.has(key)) return
  seen.add(key)
  for (const steps of call.ways) yield* attempt(steps, table, indexed).broken
  for (const next of others) {
    const rest = others.filter((other) => other !== next)
    for (const after of next.ways.map((steps) => attempt(steps, table, indexed)))
      if (after.table) yield* possibleRefusals(call, rest, after.table, indexed, seen)
  }
}

function reasonsOf(error: any): string[] {
  if (error.violations)
    return error.violations.map((violation: any) => `${violation.propertyPath}: ${violation.constraint.name}`)
  if (/cannot be checked/.test(error.message)) return ['cannot be checked']
  return /PK_|'(?:doc\.)?PRIMARY'|failed: doc\.id/.test(error.message) ? ['id: UniqueValue'] : [error.message]
}

const shareConnection = (one: Outcome, other: Outcome) =>
  one === other || (one.session === other.session && one.session.way !== 'pool')

/**
 * Whether a forbidden change came through one of the two documented gaps that only triggers close. In one, no transaction
 * held our locks. In the other, at read committed, another connection made the row match after we had looked for it.
 */
function isOpenWithoutTriggers(entry: Entry, { log, outcomes }: History, { database, triggers }: Setting): boolean {
  if (triggers || database === 'sqlite' || !entry.old) return false
  const writersOf = ({ old, new: row }: Entry) =>
    outcomes.filter(
      ({ call }) =>
        (old?.stamp === row!.stamp && old.total + 1 === row!.total && call.text.startsWith('increment')) ||
        call.stamp === row!.stamp,
    )
  const earlier = log.slice(0, log.indexOf(entry)).filter((other) => other.new?.id === entry.old!.id)

  return writersOf(entry).some((writer) => {
    const { call, session } = writer
    const ofOthers = earlier.filter((other) => writersOf(other).some((rival) => !shareConnection(rival, writer)))
    if (call.hasNoTransaction && session.way !== 'transaction') return ofOthers.length > 0
    const isReadCommitted = session.isolation === 'READ COMMITTED' || session.isolation === 'READ UNCOMMITTED'
    const hasArrived = ({ old, new: row }: Entry) =>
      !old ||
      old.id !== row!.id ||
      (call.findsBy && old.state !== row!.state) ||
      (call.kind === 'upsert' && KEYS.some((key) => !collide(key, old, row!) && row![key] !== null))
    const hasReturned =
      call.text.startsWith('indexPredicate') && earlier.some(({ old, new: row }) => old?.gone && !row!.gone)
    const isGuarded = call.kind === 'upsert' && database !== 'postgres' && !call.namesKeyTwice
    return isReadCommitted && !isGuarded && (ofOthers.some(hasArrived) || hasReturned)
  })
}

/** Lists what went wrong in a history. `gaps` are the documented races, and `faults` are everything else. */
export function judge(history: History, setting: Setting): { faults: string[]; gaps: string[] } {
  const { start, outcomes, log, end } = history
  const faults: string[] = []
  const gaps: string[] = []

  for (const entry of log)
    for (const rule of forbiddenIn(entry))
      (isOpenWithoutTriggers(entry, history, setting) ? gaps : faults).push(`stored against ${rule}`)

  // The third documented gap is a duplicate that two connections write at once, in a column with no unique index.
  const hasRivals = outcomes.some((one) => outcomes.some((other) => !shareConnection(one, other)))
  const mayRace = (key: KeyName) => hasRivals && !indexedKeysOn(setting.database).includes(key)
  for (const key of duplicatesIn(end)) (mayRace(key) ? gaps : faults).push(`stored a duplicate ${key}`)

  faults.push(...lostOrLeaked(history))

  // Once a write has come through a gap, the model cannot reach the table's state, and so cannot explain the refusals.
  for (const { call, error } of gaps.length === 0 ? outcomes : []) {
    if (!error || isAbort(error) || error.code === '21000' || call.isDoomed) continue
    const unexplained = new Set(reasonsOf(error))
    const others = outcomes.map((other) => other.call).filter((other) => other !== call)
    for (const reason of possibleRefusals(call, others, start, indexedKeysOn(setting.database)))
      if (unexplained.delete(reason) && unexplained.size === 0) break
    for (const reason of unexplained) faults.push(`refused for no reason: ${reason} (${call.stamp})`)
  }
  return { faults, gaps }
}

/** Each accepted write must be in the log, and no other. */
function lostOrLeaked({ outcomes, log }: History): string[] {
  const faults: string[] = []
  const isStored = ({ error, isKept }: Outcome) => !error && isKept
  for (const outcome of outcomes.filter(({ call }) => call.kind !== 'delete' && call.kind !== 'unstamped')) {
    const { call, affected } = outcome
    const carrying = log.filter((entry) => entry.new?.stamp === call.stamp)
    const written = carrying.filter(({ old }) => old?.stamp !== call.stamp).length
    // TypeORM's save does not notice that its row has gone since it looked.
    const mayMissRow = call.kind === 'save' && log.some(({ old, new: row }) => old && old.id !== row?.id)
    const isThere = call.kind === 'update' ? written === affected : carrying.length >= (call.writes ?? 0) || mayMissRow
    if (isStored(outcome) && !isThere) faults.push(`lost an accepted write (${call.stamp})`)
    if (!isStored(outcome) && written > 0) faults.push(`kept a write that was not accepted (${call.stamp})`)
  }
  const counts = {
    delete: log.filter((entry) => !entry.new).length,
    unstamped: log.filter(({ old, new: row }) => old && old.stamp === row?.stamp).length,
  }
  for (const [kind, count] of Object.entries(counts)) {
    const reported = outcomes
      .filter((outcome) => outcome.call.kind === kind && isStored(outcome))
      .reduce((sum, { affected = 0 }) => sum + affected, 0)
    if (count < reported) faults.push(`lost an accepted write (${kind})`)
  }
  return faults
}
