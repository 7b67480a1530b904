import { type BuiltIn, builtIn, demand, textTest } from './built-in.js'
import { patternFact } from './text.js'

interface UrlAttributes {
  /** Lets the empty string pass. False unless given. */
  allowEmpty: boolean
  /** The schemes to accept, without the colon. `http` and `https` unless given. */
  protocol: string | readonly string[]
  /** The one host to accept. Its subdomains do not count. */
  host: string | undefined
  /** The one port to accept. It must be written out in the URL, even where it is the scheme's default. */
  port: number | undefined
  /** A further pattern that the whole URL must match. */
  regexp: RegExp | string | undefined
  /** Flags for `regexp`, such as `i`. */
  flags: string
}

const START = /^([a-z][a-z\d+.-]*):(?:\/\/([^/?#]*))?/i
// The platform's parser would quietly drop or repair these.
const UNSAFE = /[\s\\\p{Cc}]/u
const NEED_A_HOST = ['http', 'https', 'ws', 'wss', 'ftp']
// Encoding a host takes quadratic time, and none is longer than this.
const MAX_HOST_AND_PORT = 261

function isUrl(text: string, protocols: readonly string[], { host, port }: UrlAttributes): boolean {
  const [, scheme = '', authority = ''] = START.exec(text) ?? []
  const protocol = scheme.toLowerCase()
  const hostAndPort = authority.slice(authority.lastIndexOf('@') + 1)
  if (!protocols.includes(protocol) || text.length === scheme.length + 1 || UNSAFE.test(text)) return false
  if (hostAndPort === '' ? NEED_A_HOST.includes(protocol) : hostAndPort.length > MAX_HOST_AND_PORT) return false
  if (port !== undefined && !hostAndPort.endsWith(`:${port}`)) return false
  try {
    const { hostname } = new globalThis.URL(text)
    return host === undefined || hostname === new globalThis.URL(`${protocol}://${host}`).hostname
  } catch {
    return false
  }
}

/**
 * Requires an absolute URL, whose scheme is http or https unless `protocol` names others. The empty string is a
 * violation, unless you set `allowEmpty`. Null and undefined pass.
 *
 * Importing it hides the global `URL` class in that file. Import it under another name if you need both.
 */
export const URL: BuiltIn<string, UrlAttributes> = /* @__PURE__ */ builtIn<string, UrlAttributes>(
  'URL',
  { allowEmpty: false, protocol: ['http', 'https'], host: undefined, port: undefined, regexp: undefined, flags: '' },
  (attributes) => {
    const { allowEmpty, regexp, flags } = attributes
    const given = [attributes.protocol].flat()
    const areSchemes = given.every((protocol) => START.exec(`${protocol}:`)?.[1] === protocol)
    demand(given.length > 0 && areSchemes, 'protocol must name schemes without the colon, such as "https"')
    const protocols = given.map((protocol) => protocol.toLowerCase())
    return [
      textTest(
        (text) => (text === '' ? allowEmpty : isUrl(text, protocols, attributes)),
        allowEmpty ? {} : { format: 'uri' },
      ),
      ...(regexp === undefined ? [] : [patternFact(regexp, flags)]),
    ]
  },
)
