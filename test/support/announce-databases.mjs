export default function announceDatabases() {
  const skipped = Object.entries({ PostgreSQL: 'POSTGRES_URL', MariaDB: 'MARIADB_URL', MySQL: 'MYSQL_URL' }).filter(
    ([, name]) => !process.env[name],
  )
  for (const [server, name] of skipped) console.log(`\nSkipping the tests on ${server}: ${name} is not set.`)
}
