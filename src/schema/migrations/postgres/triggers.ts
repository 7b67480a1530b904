import { type Trigger, TRIGGER_PREFIX } from '../../../typeorm-internals/schema/checks.js'
import { doubleQuoted as quote, quoted } from '../../dialects/dialect.js'
import { hasName, type StoredTrigger, type TableChange } from '../table-change.js'

/**
 * All our triggers in a schema call this one function. It stands in users' databases, so its name and the error that it
 * raises must not change.
 */
const FUNCTION = quote(`${TRIGGER_PREFIX}refuse`)

/**
 * The rule is in the trigger's `WHEN`, so the function only has to raise the error. The error's detail lists the
 * columns that have changed, without their values.
 */
const BODY = [
  "DECLARE changed text := '[]';",
  "BEGIN IF TG_OP = 'UPDATE' THEN",
  "SELECT coalesce(json_agg(key), '[]') INTO changed FROM json_each(to_json(NEW)) n JOIN json_each(to_json(OLD)) o USING (key)",
  'WHERE n.value::text <> o.value::text; END IF;',
  "RAISE check_violation USING MESSAGE = 'A write breaks ' || TG_ARGV[0], DETAIL = changed,",
  'CONSTRAINT = TG_NAME, SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME; END',
].join(' ')

/**
 * Reads our triggers. A partition's copies of its parent's triggers are left out, since they come and go with the
 * originals. A trigger counts as disabled if one of its copies is.
 */
export const TRIGGERS = `
  SELECT t.sql, g.tgname AS name, pg_get_triggerdef(g.oid) AS definition,
    EXISTS (WITH RECURSIVE parts (oid) AS (SELECT g.tgrelid UNION SELECT inhrelid FROM pg_inherits JOIN parts ON inhparent = parts.oid)
      SELECT FROM parts JOIN pg_trigger p ON p.tgrelid = parts.oid AND p.tgname = g.tgname WHERE p.tgenabled NOT IN ('O', 'A')) AS "isDisabled"
  FROM unnest($1::text[]) t (sql) JOIN pg_trigger g ON g.tgrelid = to_regclass(t.sql)
  WHERE g.tgname LIKE $2 AND NOT g.tgisinternal AND coalesce(to_jsonb(g) ->> 'tgparentid', '0') = '0' ORDER BY g.tgname`

export interface TriggerEntry {
  readonly name: string
  readonly definition: string
  readonly isDisabled: boolean
}

export function triggerOf({ name, definition, isDisabled }: TriggerEntry): StoredTrigger {
  const [start, call] = [definition.indexOf(' WHEN (') + ' WHEN ('.length, definition.lastIndexOf(') EXECUTE ')]
  const event: Trigger['event'] = definition.startsWith(`CREATE TRIGGER ${quote(name)} AFTER`)
    ? 'AFTER INSERT'
    : 'BEFORE UPDATE'
  const label = definition.slice(definition.indexOf("('", call) + 2, -2)
  return { name, event, condition: definition.slice(start, call), label, isDisabled }
}

/**
 * A new trigger is created before the old one is dropped, so that there is no moment without one. `schema` is empty, or
 * ends in a dot.
 */
export function triggerStatements(change: TableChange, schema: string): string[] {
  const { table } = change
  const [added, dropped] = [change.add.triggers, change.drop.triggers]
  const call = schema + FUNCTION
  const drop = ({ name }: Trigger): string => `DROP TRIGGER IF EXISTS ${quote(name)} ON ${table.sql}`
  const create = ({ name, event, condition, label }: StoredTrigger): string =>
    `CREATE TRIGGER ${quote(name)} ${event} ON ${table.sql} FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION ${call}(${quoted(label)})`
  const createFunction = `CREATE OR REPLACE FUNCTION ${call}() RETURNS trigger LANGUAGE plpgsql AS ${quoted(BODY)}`
  const dropUnusedFunction = `DO ${quoted(`BEGIN DROP FUNCTION IF EXISTS ${call}(); EXCEPTION WHEN dependent_objects_still_exist THEN NULL; END`)}`
  return [
    ...(added.length > 0 ? [createFunction] : []),
    ...added.flatMap((trigger) => [drop(trigger), create(trigger)]),
    ...dropped.filter(({ name }) => !hasName(added, name)).map(drop),
    ...(dropped.length > 0 && added.length === 0 ? [dropUnusedFunction] : []),
  ]
}
