import pg from 'pg'

/** Runs `measure` with the options of a new database on the server that `POSTGRES_URL` names. */
export async function withPostgres(part, measure) {
  if (!process.env.POSTGRES_URL) return console.log(`\nSkipped ${part}: it needs POSTGRES_URL`)
  const name = `bean_validation_bench_${process.pid}`
  const client = new pg.Client(process.env.POSTGRES_URL)
  await client.connect()
  await client.query(`CREATE DATABASE ${name}`)
  try {
    await measure({
      type: 'postgres',
      url: Object.assign(new URL(process.env.POSTGRES_URL), { pathname: `/${name}` }).href,
    })
  } finally {
    await client.query(`DROP DATABASE ${name} WITH (FORCE)`)
    await client.end()
  }
}
