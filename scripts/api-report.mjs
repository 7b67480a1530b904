// Compares the public API with the reports in api/, so that a lost export or option fails the build. --update rewrites them.
import { readFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor'

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'))
const entries = Object.entries(exports).filter(([, { types }]) => types)

for (const [path, { types }] of entries) {
  const name = path === '.' ? 'index' : path.slice(2)
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: resolve('api'),
        reportTempFolder: join(tmpdir(), 'bean-validation-api'),
        // Options are often described by types that have no export of their own.
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { default: { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  })
  const { succeeded } = Extractor.invoke(config, {
    localBuild: process.argv.includes('--update'),
    printApiReportDiff: true,
    messageCallback: (message) =>
      (message.handled = message.logLevel === 'info' && message.messageId !== 'console-api-report-diff'),
  })
  if (!succeeded) process.exitCode = 1
}
if (process.exitCode) console.error('The public API has changed. If that is meant, run: npm run api -- --update')
