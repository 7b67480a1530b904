import { type BuiltIn, builtIn, demandChoice, textTest } from './built-in.js'

const OCTET = /^(?:0|[1-9]\d{0,2})$/
const HEXTET = /^[\da-f]{1,4}$/i
const ZONE = /^[\w.~-]+$/

export function isIpv4(text: string): boolean {
  const octets = text.split('.', 5)
  return octets.length === 4 && octets.every((octet) => OCTET.test(octet) && Number(octet) <= 255)
}

export function isIpv6(text: string): boolean {
  const [address = '', zone, surplus] = text.split('%', 3)
  if (address.length > 45 || surplus !== undefined || (zone !== undefined && !ZONE.test(zone))) return false
  const tailStart = address.lastIndexOf(':') + 1
  const hexOnly = isIpv4(address.slice(tailStart)) ? `${address.slice(0, tailStart)}0:0` : address
  const halves = hexOnly.split('::')
  const hextets = halves.flatMap((half) => (half === '' ? [] : half.split(':')))
  const isComplete = halves.length === 1 ? hextets.length === 8 : halves.length === 2 && hextets.length < 8
  return isComplete && hextets.every((hextet) => HEXTET.test(hextet))
}

interface IpAddressAttributes {
  /** The version of IP to accept. `'ANY'` unless given. */
  type: 'ANY' | 'IPv4' | 'IPv6'
}

/**
 * Requires an IPv4 or IPv6 address, with no port and no prefix length. `type` allows only one of the two. Null and
 * undefined pass.
 */
export const IpAddress: BuiltIn<string, IpAddressAttributes> = /* @__PURE__ */ builtIn<string, IpAddressAttributes>(
  'IpAddress',
  { type: 'ANY' },
  ({ type }) => {
    demandChoice(type, ['ANY', 'IPv4', 'IPv6'], 'type')
    if (type === 'IPv4') return [textTest(isIpv4, { format: 'ipv4' })]
    // JSON Schema's `ipv6` format has no zones, so it would be the stricter.
    return [textTest(type === 'IPv6' ? isIpv6 : (text) => isIpv4(text) || isIpv6(text))]
  },
)
