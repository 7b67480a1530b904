import { type BuiltIn, builtIn, textTest } from './built-in.js'
import { isIpv4, isIpv6 } from './ip-address.js'
import { patternFact } from './text.js'

const MAX_LOCAL_PART = 64
const MAX_LABEL = 63
const MAX_DOMAIN = 255

const SYMBOL = "[\\w!#$%&'*+/=?^`{|}~\\u0080-\\uffff]"
const ATOM = `(?:${SYMBOL}|-)+`
const QUOTED = '"(?:[ !#-[\\]-~\\u0080-\\uffff]|\\\\["\\\\])+"'
const LOCAL_PART = new RegExp(`^(?:${ATOM}|${QUOTED})(?:\\.(?:${ATOM}|${QUOTED}))*$`)
const LABEL = new RegExp(`^${SYMBOL}+(?:-+${SYMBOL}+)*$`)
const HOST_LABEL = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}-]*$/u
/** The ordinary space is legal between quotes. The last is the blank Braille pattern. */
const INVISIBLE = /(?! )[\p{Z}\p{Cc}\p{Cf}\p{Cs}\p{Default_Ignorable_Code_Point}\u2800]/u
const ASCII = /^[ -~]*$/

/** Nearly every real address, settled in one pass. Up to 64 characters, no part of it can be too long. */
const ORDINARY = /^[\w+-]+(?:\.[\w+-]+)*@\w+(?:-+\w+)*(?:\.\w+(?:-+\w+)*)+$/

function isEmail(text: string, requireTld: boolean): boolean {
  if (!requireTld && text.length <= MAX_LOCAL_PART && ORDINARY.test(text)) return true
  if (requireTld && INVISIBLE.test(text)) return false
  const at = text.lastIndexOf('@')
  if (at < 1 || at > MAX_LOCAL_PART || text.length - at - 1 > MAX_DOMAIN) return false
  return LOCAL_PART.test(text.slice(0, at)) && isDomain(text.slice(at + 1), requireTld)
}

function isDomain(domain: string, requireTld: boolean): boolean {
  if (domain.startsWith('[') && domain.endsWith(']')) {
    const address = domain.slice(1, -1)
    return !requireTld && (/^ipv6:/i.test(address) ? isIpv6(address.slice(5)) : isIpv4(address))
  }
  const labels = domain.split('.')
  if (!labels.every((label) => LABEL.test(label))) return false
  if (requireTld && !isHostName(labels)) return false
  const lengths = labels.map(encodedLength)
  return (
    lengths.every((length) => length <= MAX_LABEL) && lengths.reduce((sum, length) => sum + 1 + length) <= MAX_DOMAIN
  )
}

function isHostName(labels: readonly string[]): boolean {
  return labels.length >= 2 && labels.every((label) => HOST_LABEL.test(label)) && /^\p{L}./u.test(labels.at(-1)!)
}

/** The limits apply to a label's punycode form, which the platform's URL parser knows. */
function encodedLength(label: string): number {
  if (ASCII.test(label)) return label.length
  try {
    return new URL(`http://${label}`).hostname.length
  } catch {
    return Infinity
  }
}

interface EmailAttributes {
  /** Lets the empty string pass. False unless given. */
  allowEmpty: boolean
  /**
   * Demands a host name with a top-level domain, and so refuses `ann@localhost` and `ann@[192.0.2.1]`. It also refuses
   * invisible characters. False unless given.
   */
  requireTld: boolean
  /** A further pattern that the whole address must match. */
  regexp: RegExp | string | undefined
  /** Flags for `regexp`, such as `i`. */
  flags: string
}

/**
 * Requires a well-formed email address. `ann@localhost` is one, so set `requireTld` for addresses that the public types
 * in. The empty string is a violation, unless you set `allowEmpty`. Null and undefined pass.
 */
export const Email: BuiltIn<string, EmailAttributes> = /* @__PURE__ */ builtIn<string, EmailAttributes>(
  'Email',
  { allowEmpty: false, requireTld: false, regexp: undefined, flags: '' },
  ({ allowEmpty, requireTld, regexp, flags }) => [
    textTest((text) => (text === '' ? allowEmpty : isEmail(text, requireTld)), allowEmpty ? {} : { format: 'email' }),
    ...(regexp === undefined ? [] : [patternFact(regexp, flags)]),
  ],
)
